"""What one worker process does with an order."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import redis
import structlog

from infra.broker import Broker
from infra.errors import ChangedError, UnreachableError
from infra.evidence import EvidenceReader, is_self_contained
from infra.findings import Finding
from infra.secrets import redact
from infra.stores.registry import Stores, is_remote
from prnu_core.alignment import PatternCache
from prnu_core.errors import CamsiftError
from workers.channel import Channel
from workers.examiner import Examiner
from workers.fingerprints import FingerprintCache, FingerprintGoneError
from workers.messages import FullTestOrder, Job, Plan, Referral, Report, ScreenOrder, Trouble
from workers.overlap import Overlap

_log = structlog.get_logger(__name__)

_IDLE_SECONDS = 20.0

_Outcome = Finding | Referral | tuple[Trouble, str]


class Desk:
    """Made after the fork: no client or thread here is shared with another process."""

    def __init__(self, broker: Broker, name: str, cache_bytes: int) -> None:
        self.channel = Channel(broker.client())
        self._name = name
        self._overlap = Overlap()
        self._stores = Stores(self._overlap.waiting)
        self._reader = EvidenceReader(self._stores)
        self._fingerprints = FingerprintCache(self.channel.fetch_fingerprint, cache_bytes // 2)
        self._patterns = PatternCache(cache_bytes // 2)
        self._idle_timer: threading.Timer | None = None

    def screen(self, ticket: str, order: ScreenOrder) -> tuple[Report, list[Referral]]:
        report = Report(ticket, self._name)
        remote = [job for job in order.jobs if _can_overlap(job)]
        others = [job for job in order.jobs if not _can_overlap(job)]
        with self._working(order.plan, report) as examiner:

            def attempt(job: Job) -> _Outcome:
                return _attempt(order.plan, partial(examiner.screen, job))

            outcomes = self._overlap.map(attempt, remote) + [attempt(job) for job in others]
        for job, outcome in zip(remote + others, outcomes, strict=True):
            _enter(report, job, outcome)
        return report, [outcome for outcome in outcomes if isinstance(outcome, Referral)]

    def full_test(self, ticket: str, order: FullTestOrder) -> Report:
        report = Report(ticket, self._name)
        with self._working(order.plan, report) as examiner:
            outcome = _attempt(order.plan, partial(examiner.full_test, order.referral))
        _enter(report, order.referral.job, outcome)
        return report

    @contextmanager
    def _working(self, plan: Plan, report: Report) -> Iterator[Examiner]:
        if self._idle_timer:
            self._idle_timer.cancel()
            self._idle_timer.join()
        traffic = self._stores.traffic
        traffic.bytes_read = traffic.requests = 0
        examiner = Examiner(
            self._reader, self._fingerprints, self._patterns, plan, partial(_rewind, plan)
        )
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        try:
            yield examiner
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            # An open disk image would keep its drive from being unmounted.
            self._idle_timer = threading.Timer(_IDLE_SECONDS, self._reader.release)
            self._idle_timer.daemon = True
            self._idle_timer.start()
        report.counts = examiner.counts
        report.counts.bytes_read, report.counts.requests = traffic.bytes_read, traffic.requests


def _can_overlap(job: Job) -> bool:
    return is_remote(job.key.uri) and is_self_contained(job.key)


def _rewind(plan: Plan) -> None:
    """The alarm's default action ends the process, even where a decoder hangs in C."""
    signal.setitimer(signal.ITIMER_REAL, plan.time_limit)


def _attempt(plan: Plan, work: Callable[[], Finding | Referral]) -> _Outcome:
    _rewind(plan)
    try:
        return work()
    except (FingerprintGoneError, redis.RedisError) as error:
        return Trouble.NO_FINGERPRINT, str(error)
    except UnreachableError as error:
        return Trouble.UNREACHABLE, redact(str(error))
    except ChangedError as error:
        return Trouble.CHANGED, str(error)
    except CamsiftError as error:
        return Trouble.FAILED, redact(str(error))
    except Exception as error:  # noqa: BLE001 - one file must not take its batch down
        _log.exception("a file could not be examined")
        return Trouble.FAILED, redact(f"{type(error).__name__}: {error}")
    finally:
        _rewind(plan)


def _enter(report: Report, job: Job, outcome: _Outcome) -> None:
    if isinstance(outcome, Finding):
        report.findings.append((job.id, outcome))
    elif isinstance(outcome, Referral):
        report.referred.append(job.id)
    else:
        report.troubles.append((job.id, *outcome))
