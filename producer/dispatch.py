"""Send waiting files to the screen, in batches, and no faster than both queues drain."""

import itertools
import math
import uuid
from collections.abc import Iterator

from celery import Celery

from infra.case.ledger import Ledger
from infra.case.rows import File, RunCriteria
from prnu_core.examination.findings import METHOD_VERSION
from prnu_core.examination.verdicts import NEEDS_EXAMINER
from prnu_core.matching.thresholds import evidence
from producer.fleet import Fleet
from producer.tickets import Tickets
from workers.app import send_order
from workers.messages import FULL_TEST_QUEUE, SCREEN_QUEUE, Job, Plan, ScreenOrder

_MAX_BATCH = 256
_MIN_BATCH = 8
_MAX_BATCH_BYTES = 1 << 28
_BATCHES_A_SLOT = 3
_REFERRALS_A_SLOT = 32


class Dispatcher:
    def __init__(self, app: Celery, ledger: Ledger, tickets: Tickets) -> None:
        self._app = app
        self._ledger = ledger
        self._tickets = tickets

    def step(self, plan: Plan, criteria: RunCriteria, fleet: Fleet) -> None:
        """Each scan limits only its own orders, so cases that share a fleet take turns."""
        slots = max(fleet.slots(SCREEN_QUEUE), 1)
        room = _BATCHES_A_SLOT * slots - self._tickets.count(SCREEN_QUEUE)
        backlog = _REFERRALS_A_SLOT * max(fleet.slots(FULL_TEST_QUEUE), 1)
        if room <= 0 or self._tickets.count(FULL_TEST_QUEUE) >= backlog:
            return
        files = self._ledger.take_due(min(room, 32) * _MAX_BATCH)
        # When few are left, smaller batches keep every process busy to the end.
        size = min(max(math.ceil(len(files) / room), _MIN_BATCH), _MAX_BATCH)
        batches = list(itertools.islice(_batches(files, size), room))
        self._ledger.put_back(files[sum(map(len, batches)) :], 0)
        orders = {str(uuid.uuid4()): batch for batch in batches}
        for ticket, batch in orders.items():  # all first: an order that fails to go is then lost
            self._tickets.add(ticket, SCREEN_QUEUE, batch)
        for ticket, batch in orders.items():
            send_order(self._app, ticket, ScreenOrder(plan, [_job(f, criteria) for f in batch]))


def _batches(files: list[File], size: int) -> Iterator[list[File]]:
    batch: list[File] = []
    weight = 0
    for file in files:
        is_full = len(batch) >= size or weight > _MAX_BATCH_BYTES
        if batch and (is_full or file.attempts or batch[0].attempts):
            yield batch
            batch, weight = [], 0
        batch.append(file)
        weight += min(file.key.content_size, _MAX_BATCH_BYTES // _MIN_BATCH)
    if batch:
        yield batch


def _job(file: File, criteria: RunCriteria) -> Job:
    is_current = file.method in (criteria.method, criteria.covering_method)
    is_found = file.verdict in NEEDS_EXAMINER
    scores = file.finding.scores if file.finding else ()
    is_outdated = is_found and any(
        score.method_version < METHOD_VERSION and evidence(score) >= criteria.judge.threshold
        for score in scores
    )
    return Job(
        id=file.id,
        key=file.key,
        tested_to=file.tested_to if is_current and not is_outdated else 0,
        searched_to=0 if is_outdated else file.searched_to,
        # No later rival or control may go unseen, so it is tested as the find was made.
        skip_screen=is_found,
        search=criteria.searches(file) or (is_found and any(s.was_searched_for for s in scores)),
    )
