"""The scan's loop. Only this thread touches the ledger."""

import copy
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import redis
import structlog
from kombu.exceptions import OperationalError

from infra.case.choice import DeepChoice
from infra.case.folder import Case
from infra.case.rows import RunCriteria
from infra.case.runs import Run
from infra.errors import StoreError
from infra.evidence.reader import EvidenceReader
from infra.evidence.stores.registry import Stores
from infra.services.broker import Broker
from producer.collect import Collector
from producer.crawl import Crawl
from producer.deep import start_deep_search
from producer.dispatch import Dispatcher
from producer.failures import Failures
from producer.fleet import Fleet, IncompatibleError
from producer.options import ScanOptions
from producer.outages import Outages
from producer.planning import make_criteria, make_plan
from producer.progress import Progress
from producer.tickets import Tickets
from producer.unpack import Unpacker
from workers.app import create_app
from workers.channel import Channel
from workers.messages import FULL_TEST_QUEUE, QUEUES

_log = structlog.get_logger(__name__)

_TICK_SECONDS = 0.5
_SURVEY_SECONDS = 2.0
_REPUBLISH_SECONDS = 300.0
_REPORT_WAIT = 0.05
_IDLE_WAIT = 0.25
_LISTING_WAIT = 0.002


class Scan:
    def __init__(
        self, case: Case, run: Run, sources: list[str], broker: Broker, options: ScanOptions
    ) -> None:
        self._case, self._run, self._broker, self._options = case, run, broker, options
        self._channel = Channel(broker.client())
        self._tickets = Tickets()
        self._outages = Outages()
        self._fleet = Fleet([])
        ledger, stores = case.ledger, Stores()
        self._crawl = Crawl(sources, ledger, stores, self._outages, options)
        failures = Failures(ledger, stores, self._outages, options, self._crawl.source_ids.values())
        self._unpacker = Unpacker(ledger, EvidenceReader(stores), failures, options)
        self._dispatcher = Dispatcher(create_app(broker), ledger, self._tickets)
        self._collector = Collector(ledger, self._tickets, failures, self._outages, run.counts)
        self._cameras_changed = False
        self._criteria: RunCriteria
        self._state_at_rest: tuple[int, int] | None = None
        self._next_tick = self._next_survey = self._next_publishing = 0.0
        self._load_cameras(retry_unreadable=options.retry_unreadable)
        for id_, source in ledger.sources_with_outdated().items():
            with suppress(StoreError):  # a drive that is away keeps its results, with a warning
                stores.of(source).resolve(source, may_be_empty=False)
                ledger.reopen_outdated(id_)
        for id_ in self._crawl.source_ids.values():
            ledger.reopen_unread(id_, carve=options.carve)
            if options.video:
                ledger.reopen_skipped(id_)
        if not options.watch:
            ledger.stop_deferring()

    def run(self, observe: Callable[[Progress], None], *, start_seconds: float) -> None:
        """Return when all is done; a watch never does. Workers get this long to appear."""
        start_deadline = time.monotonic() + start_seconds
        try:
            for earlier in self._case.runs.all()[-2:-1]:
                with suppress(redis.RedisError):  # the loop meets the same fault, and names it
                    self._channel.end_run(earlier.token)
            while True:
                try:
                    if time.monotonic() >= self._next_tick:
                        observe(self._tick(start_deadline))
                    if self._step():
                        return
                except (redis.RedisError, OperationalError) as error:
                    self._outages.report(
                        "broker", f"cannot use the broker at {self._broker}: {error}"
                    )
                    self._next_tick = self._next_publishing = 0.0
                    time.sleep(_TICK_SECONDS)
                if not self._options.watch:
                    self._outages.check(self._options.patience)
        finally:
            with suppress(redis.RedisError):
                self._channel.end_run(self._run.token)

    def _step(self) -> bool:
        """One round of listing, sending and collecting. Returns whether the scan is complete."""
        listed = self._crawl.step(self._criteria)
        is_unpacking = self._unpacker.step(self._criteria)
        if self._collector.fingerprints_wanted or time.monotonic() >= self._next_publishing:
            self._publish_fingerprints()
        if self._cameras_changed and not self._tickets:
            self._load_cameras()
        elif (self._cameras or not self._options.needs_camera) and not self._cameras_changed:
            self._dispatcher.step(self._plan, self._criteria, self._fleet)
        is_idle = not (self._crawl.is_listing or is_unpacking or self._tickets)
        is_done = is_idle and self._crawl.is_done and not self._case.ledger.has_waiting()
        if (is_done or (is_idle and self._options.watch)) and self._start_next_round():
            return False
        if is_done:
            return True
        if not self._tickets and not is_unpacking:  # no report can come
            self._crawl.wait(0 if listed else _IDLE_WAIT)
            return False
        if listed:
            wait = 0.0
        elif is_unpacking or self._crawl.is_listing:
            wait = 0.0
            time.sleep(_LISTING_WAIT)  # Redis would round so short a wait up to 0.1 s
        else:
            wait = _REPORT_WAIT
        for report in self._channel.take_reports(self._run.token, wait=wait):
            for digest in report.wanted:
                self._channel.publish_fingerprint(digest, partial(self._case.cameras.read, digest))
            self._collector.enter(report, self._criteria)
        return False

    def _start_next_round(self) -> bool:
        """Once nothing is out: the geometries that have matched, and then the deep search.

        Rounds make the results independent of the order of the files.
        """
        state = (self._run.counts.files, self._criteria.newest_camera)
        if state == self._state_at_rest or not self._cameras:
            return False
        if self._case.geometries.learn():
            self._make_plan()
            return True
        options, slots = self._options, self._fleet.slots(FULL_TEST_QUEUE)
        choice = DeepChoice(options.deep_path, options.deep_min_size)
        if options.deep and (
            criteria := start_deep_search(self._case, self._cameras, self._criteria, choice, slots)
        ):
            self._criteria = criteria
            return True
        self._state_at_rest = state
        return False

    def _tick(self, start_deadline: float) -> Progress:
        self._channel.keep_run_alive(self._run.token)
        self._fleet = Fleet(self._channel.workers())
        self._outages.clear("broker")
        self._check_fleet(are_expected=time.monotonic() > start_deadline)
        if self._tickets and time.monotonic() >= self._next_survey:
            self._next_survey = time.monotonic() + _SURVEY_SECONDS
            self._resend_lost()
        self._cameras_changed = self._case.cameras.newest_id() > self._criteria.newest_camera
        self._case.runs.update(self._run)
        self._next_tick = time.monotonic() + _TICK_SECONDS
        return Progress(
            verdicts=self._case.results.by_verdict(),
            counts=copy.copy(self._run.counts),
            queue_lengths=self._channel.queue_lengths(),
            workers=len(self._fleet.workers),
            is_listing=self._crawl.is_listing,
            is_searching=self._criteria.deep is not None,
        )

    def _check_fleet(self, *, are_expected: bool) -> None:
        fleet = self._fleet
        if not fleet.strangers:
            self._outages.clear("versions")
        elif fleet.workers or self._options.watch:
            self._outages.report("versions", fleet.describe_mismatch())
        else:
            raise IncompatibleError(fleet.describe_mismatch())
        for queue in QUEUES:
            if are_expected and self._tickets.count(queue) and not fleet.slots(queue):
                message = f"no worker is listening on the queue {queue}: start `camsift worker`"
                self._outages.report(queue, message)
            else:
                self._outages.clear(queue)

    def _resend_lost(self) -> None:
        if lost := self._tickets.close_lost(self._channel.queued_tickets() | self._fleet.tickets()):
            _log.warning("sending lost work again", files=len(lost))
            self._run.counts.retries += len(lost)
            self._case.ledger.put_back(lost, 0)
            self._outages.report("lost", "the work keeps being lost: is the broker out of memory?")
        else:
            self._outages.clear("lost")

    def _load_cameras(self, *, retry_unreadable: bool = False) -> None:
        self._cameras = self._case.cameras.in_use()
        self._make_plan()
        self._criteria = make_criteria(self._run, self._cameras, self._options)
        self._case.ledger.reopen(self._criteria, retry_unreadable=retry_unreadable)
        self._cameras_changed = False
        self._next_publishing = 0.0
        if self._cameras:
            _log.info("testing against", cameras=[camera.name for camera in self._cameras])
        elif self._options.needs_camera:
            _log.warning("no camera is enrolled yet: files stay pending until one is")

    def _make_plan(self) -> None:
        known = self._case.geometries.to_try(self._cameras)
        self._plan = make_plan(self._run.token, self._cameras, known, self._options)

    def _publish_fingerprints(self) -> None:
        for camera in self._cameras:
            read = partial(self._case.cameras.read, camera.digest)
            self._channel.publish_fingerprint(camera.digest, read)
        self._collector.fingerprints_wanted = False
        self._next_publishing = time.monotonic() + _REPUBLISH_SECONDS
