"""A scan: list the sources, and have the files tested. Only this thread uses the ledger."""

import copy
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import redis
import structlog

from infra.case.criteria import DeepChoice
from infra.case.folder import Case
from infra.case.runs import Run
from infra.errors import StoreError
from infra.evidence.counts import Counts
from infra.evidence.reader import EvidenceReader
from infra.evidence.stores.registry import Stores
from prnu_core.examination.verdicts import Verdict
from producer.crawl import Crawl
from producer.deep import start_deep_search
from producer.dispatch import REPORT_WAIT, Dispatcher
from producer.failures import Failures
from producer.options import ScanOptions
from producer.scan_work import ScanWork
from producer.unpack import Unpacker
from workers.messages import FULL_TEST_QUEUE

_log = structlog.get_logger(__name__)

_IDLE_WAIT = 0.25
_LISTING_WAIT = 0.002


@dataclass(frozen=True)
class Progress:
    verdicts: dict[Verdict, int]
    """Of the whole case."""
    counts: Counts
    """Of this run."""
    queue_lengths: dict[str, int]
    workers: int
    is_listing: bool
    is_searching: bool
    """Whether the deep search has begun."""


class Scan:
    def __init__(
        self, case: Case, run: Run, sources: list[str], dispatcher: Dispatcher, options: ScanOptions
    ) -> None:
        self._case, self._run, self._dispatcher, self._options = case, run, dispatcher, options
        ledger, stores, outages = case.ledger, Stores(), dispatcher.outages
        self._work = ScanWork(case, run, options)
        self._crawl = Crawl(
            {uri: case.sources.add(uri) for uri in sources}, ledger, stores, outages, options
        )
        own_sources = self._crawl.source_ids.values()
        self._failures = Failures(
            self._work, case.sources.ever_scanned(), outages, options, own_sources
        )
        self._unpacker = Unpacker(ledger, EvidenceReader(stores), self._failures, options)
        self._cameras_changed = False
        self._state_at_rest: tuple[object, ...] | None = None
        if not options.keep_old_results:
            self._reopen_outdated(stores)
        self._reopen_for_cameras(retry_unreadable=options.retry_unreadable)
        for id_ in own_sources:
            case.reopening.unread(
                id_, carve=options.carve, keeps_old_results=options.keep_old_results
            )
            case.reopening.left_out(id_, options.exclude, options.skip_known)
            if options.video:
                case.reopening.skipped(id_)
        if not options.watch:
            ledger.stop_deferring()

    @property
    def has_listed_all(self) -> bool:
        return self._crawl.has_listed_all

    def run(self, observe: Callable[[Progress], None]) -> None:
        """Return when all is done; a watch never does."""
        for earlier in self._case.runs.all()[-2:-1]:
            with suppress(redis.RedisError):  # the dispatcher meets the same fault, and names it
                self._dispatcher.channel.end_run(earlier.token)
        self._dispatcher.serve(self._work, self._failures, self._step, partial(self._tick, observe))

    def _step(self) -> bool:
        """One round of listing, sending and collecting. Returns whether the scan is complete."""
        dispatcher, work = self._dispatcher, self._work
        listed = self._crawl.step(work.criteria)
        is_unpacking = self._unpacker.step(work.criteria)
        if self._cameras_changed and dispatcher.is_idle:
            work.load_cameras()
            self._reopen_for_cameras()
        elif (work.cameras or not self._options.needs_camera) and not self._cameras_changed:
            dispatcher.send_due()
        is_idle = dispatcher.is_idle and not (self._crawl.is_listing or is_unpacking)
        is_done = is_idle and self._crawl.is_done and not self._case.ledger.has_waiting()
        if (is_done or (is_idle and self._options.watch)) and self._start_next_round():
            return False
        if is_done:
            return True
        if dispatcher.is_idle and not is_unpacking:  # no report can come
            self._crawl.wait(0 if listed else _IDLE_WAIT)
            return False
        is_listing = is_unpacking or self._crawl.is_listing
        if is_listing and not listed:
            time.sleep(_LISTING_WAIT)  # Redis would round so short a wait up to 0.1 s
        dispatcher.collect(0 if listed or is_listing else REPORT_WAIT)
        return False

    def _start_next_round(self) -> bool:
        """Once nothing is out: the geometries that have matched, and then the deep search.

        Rounds make the results independent of the order of the files.
        """
        work, options = self._work, self._options
        sent = self._case.reopening.awaiting_search(work.criteria.newest_camera)
        state = (self._run.counts.files, work.criteria.newest_camera, sent)
        if state == self._state_at_rest or not work.cameras:
            return False
        if self._case.geometries.learn():
            work.load_geometries()
            return True
        slots = self._dispatcher.fleet.slots(FULL_TEST_QUEUE)
        choice = DeepChoice(
            options.deep_path, options.deep_min_size, sent, not options.deep, options.exclude
        )
        if (options.deep or sent) and (
            criteria := start_deep_search(self._case, work.cameras, work.criteria, choice, slots)
        ):
            work.criteria = criteria
            return True
        self._state_at_rest = state
        return False

    def _tick(self, observe: Callable[[Progress], None]) -> None:
        criteria = self._work.criteria
        self._cameras_changed = self._case.cameras.newest_id() > criteria.newest_camera
        self._case.runs.update(self._run)
        observe(
            Progress(
                verdicts=self._case.census.by_verdict(),
                counts=copy.copy(self._run.counts),
                queue_lengths=self._dispatcher.channel.queue_lengths(),
                workers=len(self._dispatcher.fleet.workers),
                is_listing=self._crawl.is_listing,
                is_searching=criteria.deep is not None,
            )
        )

    def _reopen_outdated(self, stores: Stores) -> None:
        sources, at_hand = self._case.sources.ever_scanned(), {}
        for id_, files in self._case.reopening.count_outdated().items():
            with suppress(StoreError):  # a drive that is away keeps its results, with a warning
                stores.of(sources[id_]).resolve(sources[id_], may_be_empty=False)
                at_hand[id_] = files
        if at_hand:
            _log.warning(
                "testing again what an older method decided; --keep-old-results leaves it as it is",
                files=sum(at_hand.values()),
            )
        for id_ in at_hand:
            self._case.reopening.outdated(id_)

    def _reopen_for_cameras(self, *, retry_unreadable: bool = False) -> None:
        self._case.reopening.short_of(self._work.criteria, retry_unreadable=retry_unreadable)
        self._cameras_changed = False
        if cameras := self._work.cameras:
            _log.info("testing against", cameras=[camera.name for camera in cameras])
        elif self._options.needs_camera:
            _log.warning("no camera is enrolled yet: files stay pending until one is")
