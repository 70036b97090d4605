"""Send any work's jobs to the workers, no faster than both queues drain, and take the reports."""

import itertools
import math
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import redis
import structlog
from kombu.exceptions import OperationalError

from infra.case.rows import File
from infra.evidence.findings import Finding
from infra.services.broker import Broker
from producer.copies import Copies
from producer.failures import Failures
from producer.fleet import Fleet
from producer.options import ScanOptions
from producer.outages import Outages
from producer.tickets import Tickets
from producer.work import Work
from workers.app import create_app, send_order
from workers.channel import Channel
from workers.messages import (
    FULL_TEST_QUEUE,
    SCREEN_QUEUE,
    Failure,
    Job,
    Order,
    Plan,
    Report,
    queue_of,
)

_log = structlog.get_logger(__name__)

_TICK_SECONDS = 0.5
_SURVEY_SECONDS = 2.0
REPORT_WAIT = 0.05

_MAX_BATCH = 256
_MIN_BATCH = 8
_MAX_BATCH_BYTES = 1 << 28
# Two full-test orders a process also bound the traces that Redis holds at one time.
_ORDERS_A_SLOT = {SCREEN_QUEUE: 3, FULL_TEST_QUEUE: 2}
_REFERRALS_A_SLOT = 32


class Dispatcher:
    """One run's dealings with the fleet. It serves one piece of work at a time."""

    def __init__(
        self, broker: Broker, run: str, options: ScanOptions, start_seconds: float
    ) -> None:
        """Workers get `start_seconds` to appear."""
        self.channel = Channel(broker.client())
        self.outages = Outages()
        self.fleet = Fleet([])
        self._broker, self._run, self._options = broker, run, options
        self._app = create_app(broker)
        self._tickets = Tickets()
        self._start_deadline = time.monotonic() + start_seconds
        self._next_survey = 0.0
        self._published: Plan | None = None

    @property
    def is_idle(self) -> bool:
        return not (self._tickets or self._copies)

    def serve(
        self,
        work: Work,
        failures: Failures,
        step: Callable[[], bool],
        on_tick: Callable[[], None] = lambda: None,
    ) -> None:
        """Call `step`, which sends and collects, until it says that all is done.

        Outages are waited out: for ever in a watch, and otherwise with the run's patience.
        """
        self._work, self._failures, self._copies = work, failures, Copies(work)
        next_tick = 0.0
        while True:
            try:
                if time.monotonic() >= next_tick:
                    self._tick()
                    on_tick()
                    next_tick = time.monotonic() + _TICK_SECONDS
                if step():
                    return
            except (redis.RedisError, OperationalError) as error:
                self.outages.report("broker", f"cannot use the broker at {self._broker}: {error}")
                next_tick, self._published = 0.0, None
                time.sleep(_TICK_SECONDS)
            if not self._options.watch:
                self.outages.check(self._options.patience)

    def send_due(self) -> None:
        """Each run limits only its own orders, so cases that share a fleet take turns."""
        work, tickets = self._work, self._tickets
        if work.plan is not self._published:
            self._publish([camera.digest for camera in work.plan.cameras])
            self._published = work.plan
        room = _ORDERS_A_SLOT[work.queue] * self._slots(work.queue) - tickets.count(work.queue)
        referred = tickets.count(FULL_TEST_QUEUE) + len(self._copies)
        if room <= 0 or referred >= _REFERRALS_A_SLOT * self._slots(FULL_TEST_QUEUE):
            return
        files = work.take_due(min(room, 32) * _MAX_BATCH if work.queue == SCREEN_QUEUE else room)
        batches = list(itertools.islice(_batches(files, work.queue, room), room))
        work.put_back(files[sum(map(len, batches)) :], 0)
        self._send([(batch, list(map(work.first_job, batch))) for batch in batches])

    def collect(self, wait: float) -> None:
        """Enter the reports that have come, and send the jobs that follow from them."""
        for report in self.channel.take_reports(self._run, wait=wait):
            self._publish(report.wanted)
            self._enter(report)
        jobs, settled = self._copies.advance()
        self._work.counts.copies += len(settled)
        self._record(settled)
        job_of = {file.id: job for file, job in jobs}
        self._send(
            [
                (batch, [job_of[file.id] for file in batch])
                for queue in (FULL_TEST_QUEUE, SCREEN_QUEUE)
                for files in [[file for file, job in jobs if queue_of(job) == queue]]
                for batch in _batches(files, queue, self._slots(queue))
            ]
        )

    def close(self) -> None:
        """The workers then drop what is left of the run's orders."""
        with suppress(redis.RedisError):
            self.channel.end_run(self._run)

    def _slots(self, queue: str) -> int:
        return max(self.fleet.slots(queue), 1)

    def _send(self, batches: Sequence[tuple[list[File], Sequence[Job]]]) -> None:
        tickets = [str(uuid.uuid4()) for _ in batches]
        # All get their tickets first, so that an order that fails to go counts as lost.
        for ticket, (files, jobs) in zip(tickets, batches, strict=True):
            self._tickets.add(ticket, queue_of(jobs[0]), files)
        for ticket, (_, jobs) in zip(tickets, batches, strict=True):
            send_order(self._app, ticket, Order(self._work.plan, list(jobs)))

    def _publish(self, digests: Sequence[str]) -> None:
        for digest in digests:
            read = partial(self._work.read_fingerprint, digest)
            self.channel.publish_fingerprint(digest, read, is_brief=self._work.plan.is_of_groups)

    def _enter(self, report: Report) -> None:
        files = {file.id: file for file in self._tickets.close(report.ticket)}
        if not files:
            return
        counts = self._work.counts
        counts.add(report.counts)
        for id_, sha256 in report.hashed:
            self._copies.hashed(id_, sha256)
        self._copies.release(files.values())
        for job in report.referred:
            self._copies.add(files[job.id], job)
        if report.crash:
            _log.warning("a worker's process died", worker=report.worker, cause=report.crash)
            counts.retries += len(files)
            self._failures.failed(list(files.values()), report.crash)
        counts.retries += len(report.failures)
        not_read = []
        for id_, failure, cause in report.failures:
            if failure is Failure.FAILED:
                self._failures.failed([files[id_]], cause)
            elif failure is Failure.NO_FINGERPRINT:
                self._published = None
                self._work.put_back([files[id_]], 0)
            else:
                not_read.append((files[id_], cause))
        self._failures.not_read(not_read, f"the worker {report.worker}")
        self._record([(files[id_], finding) for id_, finding in report.findings])

    def _record(self, findings: list[tuple[File, Finding]]) -> None:
        found = [each for each in findings if not self._failures.holds_back(*each)]
        if not found:
            return
        self._work.record(found)
        self.outages.note_progress()
        for source in {file.source for file, _ in found}:
            self._failures.was_read(source)

    def _tick(self) -> None:
        self.channel.keep_run_alive(self._run)
        self.fleet = Fleet(self.channel.workers())
        self.outages.clear("broker")
        are_expected = time.monotonic() > self._start_deadline
        needed = self._tickets.queues() if are_expected else set()
        self.fleet.check(self.outages, needed, may_wait=self._options.watch)
        if self._tickets and time.monotonic() >= self._next_survey:
            self._next_survey = time.monotonic() + _SURVEY_SECONDS
            self._resend_lost()

    def _resend_lost(self) -> None:
        if lost := self._tickets.close_lost(self.channel.queued_tickets() | self.fleet.tickets()):
            _log.warning("sending lost work again", files=len(lost))
            self._work.counts.retries += len(lost)
            self._copies.release(lost)
            self._work.put_back(lost, 0)
            self.outages.report("lost", "the work keeps being lost: is the broker out of memory?")
        else:
            self.outages.clear("lost")


def _batches(files: list[File], queue: str, wanted: int) -> Iterator[list[File]]:
    """When few are left, smaller batches keep every process busy to the end."""
    size = min(max(math.ceil(len(files) / wanted), _MIN_BATCH), _MAX_BATCH)
    batch: list[File] = []
    weight = 0
    for file in files:
        is_full = queue == FULL_TEST_QUEUE or len(batch) >= size or weight > _MAX_BATCH_BYTES
        if batch and (is_full or file.attempts or batch[0].attempts):
            yield batch
            batch, weight = [], 0
        batch.append(file)
        weight += min(file.key.content_size, _MAX_BATCH_BYTES // _MIN_BATCH)
    if batch:
        yield batch
