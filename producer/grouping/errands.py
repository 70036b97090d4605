"""Have the workers examine some files, outside the ledger's own states."""

import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import redis
from kombu.exceptions import OperationalError

from infra.case.rows import File
from infra.evidence.findings import Finding, Kind
from infra.services.broker import Broker
from producer.failures import MAX_ATTEMPTS
from producer.fleet import Fleet, IncompatibleError
from producer.outages import Outages
from producer.tickets import Tickets
from workers.app import create_app, send_order
from workers.channel import Channel
from workers.messages import (
    FULL_TEST_QUEUE,
    QUEUES,
    SCREEN_QUEUE,
    Failure,
    FullTestOrder,
    Job,
    Plan,
    Referral,
    Report,
    ScreenOrder,
    referral_ticket,
)

_BATCH = 16
_ORDERS_A_SLOT = 2  # this bounds the traces that Redis holds at one time
_TICK_SECONDS = 1.0
_REPORT_WAIT = 0.05

Reader = Callable[[str], bytes]
"""Gives a fingerprint's file, or one of its parts, by its digest."""


class Errands:
    def __init__(self, broker: Broker, token: str, patience: float, start_seconds: float) -> None:
        """Workers get `start_seconds` to appear."""
        self._start_deadline = time.monotonic() + start_seconds
        self._broker, self._token, self._patience = broker, token, patience
        self._app = create_app(broker)
        self._channel = Channel(broker.client())
        self._outages = Outages()
        self._fleet = Fleet([])
        self._tickets = Tickets()
        self._waiting: deque[File] = deque()
        self._published: set[str] = set()

    def traces(
        self, plan: Plan, files: Sequence[File]
    ) -> Iterator[tuple[File, Finding, bytes | None]]:
        """A file with no trace has the reason in its finding."""
        for file, finding in self._run(plan, files, None):
            trace = self._channel.take_trace(self._token, file.id)
            if trace is None and not finding.reason:
                finding = Finding(Kind.UNREADABLE, reason="its trace was lost")
            yield file, finding, trace

    def sweep(
        self, plan: Plan, files: Sequence[File], read: Reader
    ) -> Iterator[tuple[File, Finding]]:
        return self._run(plan, files, read)

    def close(self) -> None:
        """Take all that shows the evidence out of Redis."""
        with suppress(redis.RedisError):
            self._channel.end_run(self._token)
            self._channel.drop_traces(self._token)
            self._channel.drop_fingerprints(self._published)

    def _run(
        self, plan: Plan, files: Sequence[File], read: Reader | None
    ) -> Iterator[tuple[File, Finding]]:
        self._waiting = deque(files)
        next_tick = 0.0
        while self._waiting or self._tickets:
            try:
                if time.monotonic() >= next_tick:
                    self._tick()
                    next_tick = time.monotonic() + _TICK_SECONDS
                self._send(plan)
                for report in self._channel.take_reports(self._token, wait=_REPORT_WAIT):
                    if read:
                        self._publish(report.wanted, read)
                    yield from self._answers(report)
            except (redis.RedisError, OperationalError) as error:
                self._outages.report("broker", f"cannot use the broker at {self._broker}: {error}")
                time.sleep(_TICK_SECONDS)
            self._outages.check(self._patience)

    def _publish(self, digests: list[str], read: Reader) -> None:
        self._published.update(digests)
        for digest in digests:
            self._channel.publish_fingerprint(digest, partial(read, digest), is_brief=True)

    def _tick(self) -> None:
        self._channel.keep_run_alive(self._token)
        self._fleet = Fleet(self._channel.workers())
        self._outages.clear("broker")
        if self._fleet.strangers and not self._fleet.workers:
            raise IncompatibleError(self._fleet.describe_mismatch())
        are_expected = time.monotonic() > self._start_deadline
        for queue in QUEUES:
            if are_expected and self._tickets.count(queue) and not self._fleet.slots(queue):
                self._outages.report(queue, f"no worker is listening on the queue {queue}")
            else:
                self._outages.clear(queue)
        self._waiting += self._tickets.close_lost(
            self._channel.queued_tickets() | self._fleet.tickets()
        )

    def _send(self, plan: Plan) -> None:
        queue = FULL_TEST_QUEUE if plan.traces else SCREEN_QUEUE
        room = _ORDERS_A_SLOT * max(self._fleet.slots(queue), 1)
        backlog = room * (1 if plan.traces else _BATCH)
        while (
            self._waiting
            and self._tickets.count(queue) < room
            and self._tickets.count(FULL_TEST_QUEUE) < backlog
        ):
            size = (
                1
                if plan.traces or self._waiting[0].attempts
                else min(_BATCH, -(-len(self._waiting) // room))
            )
            batch = [self._waiting.popleft() for _ in range(size)]
            ticket, jobs = str(uuid.uuid4()), [Job(each.id, each.key) for each in batch]
            self._tickets.add(ticket, queue, batch)
            if plan.traces:
                send_order(
                    self._app,
                    ticket,
                    FullTestOrder(plan, Referral(jobs[0], Finding(Kind.IMAGE), ())),
                )
            else:
                send_order(self._app, ticket, ScreenOrder(plan, jobs))

    def _answers(self, report: Report) -> Iterator[tuple[File, Finding]]:
        files = {file.id: file for file in self._tickets.close(report.ticket)}
        if not files:
            return
        for id_ in report.referred:
            self._tickets.add(referral_ticket(report.ticket, id_), FULL_TEST_QUEUE, [files[id_]])
        crashed = [(id_, Failure.FAILED, report.crash) for id_ in files if report.crash]
        for id_, failure, cause in report.failures + crashed:
            files[id_].attempts += failure is not Failure.NO_FINGERPRINT
            if files[id_].attempts < MAX_ATTEMPTS:
                self._waiting.append(files[id_])
            else:
                yield files[id_], Finding(Kind.UNREADABLE, reason=cause)
        for id_, finding in report.findings:
            self._outages.note_progress()
            yield files[id_], finding
