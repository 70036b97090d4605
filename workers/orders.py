"""What one worker process does with an order."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import redis
import structlog

from infra.errors import ChangedError, UnreachableError
from infra.evidence.examiner import FileExaminer
from infra.evidence.findings import Finding
from infra.evidence.reader import EvidenceReader, is_self_contained
from infra.evidence.stores.registry import Stores, is_remote
from infra.secrets import redact
from infra.services.broker import Broker
from infra.services.fingerprints import FingerprintCache, FingerprintGoneError
from prnu_core.errors import CamsiftError
from prnu_core.examination.examination import Candidate
from prnu_core.geometry.cache import PatternCache
from prnu_core.screening.method import ScreenKind
from workers.channel import Channel
from workers.messages import (
    Failure,
    FullTestJob,
    HashJob,
    Job,
    Order,
    Plan,
    Report,
    ScreenJob,
    TraceJob,
)
from workers.overlap import Overlap

_log = structlog.get_logger(__name__)

_IDLE_SECONDS = 60.0
_PUBLISHING_SECONDS = 10.0  # after that the file goes back to the producer
_POLL_SECONDS = 0.005

_Answer = Finding | FullTestJob | str
"""A finding, the job that is to follow, or a SHA-256."""
_Outcome = _Answer | tuple[Failure, str]


class OrderHandler:
    """Made after the fork: no client or thread here is shared with another process."""

    def __init__(self, broker: Broker, name: str, cache_bytes: int) -> None:
        self.channel = Channel(broker.client())
        self._name = name
        self._run = ""
        self._overlap = Overlap()
        self._stores = Stores(self._overlap.waiting)
        self._reader = EvidenceReader(self._stores, lambda: self._on_progress())
        self._on_progress: Callable[[], None] = lambda: None
        self._fingerprints = FingerprintCache(self._fetch_fingerprint, cache_bytes // 2)
        self._patterns = PatternCache(cache_bytes // 2)
        self._idle_timer: threading.Timer | None = None

    def carry_out(self, ticket: str, order: Order) -> Report:
        report = Report(ticket, self._name)
        remote = [job for job in order.jobs if _can_overlap(job)]
        others = [job for job in order.jobs if not _can_overlap(job)]
        with self._working(order.plan, report) as examiner:

            def attempt(job: Job) -> _Outcome:
                return _attempt(order.plan, partial(self._answer, examiner, order.plan, job))

            outcomes = self._overlap.map(attempt, remote) + [attempt(job) for job in others]
        for job, outcome in zip(remote + others, outcomes, strict=True):
            _enter(report, job.id, outcome)
        return report

    def _answer(self, examiner: FileExaminer, plan: Plan, job: Job) -> _Answer:
        match job:
            case ScreenJob(only_hash=True):
                return examiner.hashes(job.key)
            case ScreenJob():
                method = plan.method
                method = replace(method, screen=ScreenKind.OFF) if job.skip_screen else method
                finding, handover = examiner.screen(job.key, self._candidates(plan, job), method)
                return FullTestJob(job, finding, handover) if handover else finding
            case HashJob():
                return examiner.sha256(job.key)
            case FullTestJob():
                return examiner.full_test(
                    job.screen.key,
                    self._candidates(plan, job.screen),
                    plan.method,
                    job.finding,
                    job.handover,
                    job.on_record,
                    must_hash=job.sha256 is not None,
                )
            case TraceJob():
                finding, trace = examiner.trace(job.key)
                if trace:
                    self.channel.put_trace(plan.run, job.id, trace)
                return finding

    def _candidates(self, plan: Plan, job: ScreenJob) -> list[Candidate]:
        return [
            Candidate(
                camera.id,
                camera.frame,
                partial(self._fingerprints.get, camera.digest, camera.models),
                camera.control,
                was_tested=camera.id <= job.tested_to,
                deep=job.search and camera.id > job.searched_to,
                known=() if job.skip_known else camera.known,
            )
            for camera in plan.cameras
        ]

    def _fetch_fingerprint(self, digest: str) -> bytes | None:
        """Parts are large and seldom needed, so the producer publishes them only when asked."""
        content = self.channel.fetch_fingerprint(digest)
        if content is None:
            self.channel.send_report(self._run, Report("", self._name, wanted=[digest]))
        deadline = time.monotonic() + _PUBLISHING_SECONDS
        while content is None and time.monotonic() < deadline and self.channel.is_alive(self._run):
            self._on_progress()
            time.sleep(_POLL_SECONDS)
            content = self.channel.fetch_fingerprint(digest)
        return content

    @contextmanager
    def _working(self, plan: Plan, report: Report) -> Iterator[FileExaminer]:
        if self._idle_timer:
            self._idle_timer.cancel()
            self._idle_timer.join()
        traffic = self._stores.traffic
        traffic.bytes_read = traffic.requests = 0
        self._run, self._on_progress = plan.run, partial(_rewind, plan)
        examiner = FileExaminer(
            self._reader,
            self._patterns,
            hash_all=plan.hash_all,
            video=plan.video,
            carve=plan.carve,
            check_ends=plan.check_ends,
            on_progress=self._on_progress,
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
    return isinstance(job, ScreenJob) and is_remote(job.key.uri) and is_self_contained(job.key)


def _rewind(plan: Plan) -> None:
    """The alarm's default action ends the process, even where a decoder hangs in C."""
    signal.setitimer(signal.ITIMER_REAL, plan.time_limit)


def _attempt(plan: Plan, work: Callable[[], _Answer]) -> _Outcome:
    _rewind(plan)
    try:
        return work()
    except (FingerprintGoneError, redis.RedisError) as error:
        return Failure.NO_FINGERPRINT, str(error)
    except UnreachableError as error:
        return Failure.UNREACHABLE, redact(str(error))
    except ChangedError as error:
        return Failure.CHANGED, str(error)
    except CamsiftError as error:
        return Failure.FAILED, redact(str(error))
    except Exception as error:  # noqa: BLE001 - one file must not take its batch down
        _log.exception("a file could not be examined")
        return Failure.FAILED, redact(f"{type(error).__name__}: {error}")
    finally:
        _rewind(plan)


def _enter(report: Report, file_id: int, outcome: _Outcome) -> None:
    if isinstance(outcome, Finding):
        report.findings.append((file_id, outcome))
    elif isinstance(outcome, FullTestJob):
        report.referred.append(outcome)
    elif isinstance(outcome, str):
        report.hashed.append((file_id, outcome))
    else:
        report.failures.append((file_id, *outcome))
