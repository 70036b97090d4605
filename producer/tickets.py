"""The orders that are out, and which of them have been lost."""

import time
from dataclasses import dataclass, field

from infra.case.rows import File

_GRACE_SECONDS = 4.0
"""An order that no queue and no live worker has held for this long is lost."""


@dataclass
class _Ticket:
    queue: str
    files: list[File]
    unseen_since: float | None = None


@dataclass
class Tickets:
    _out: dict[str, _Ticket] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self._out)

    def add(self, ticket: str, queue: str, files: list[File]) -> None:
        self._out[ticket] = _Ticket(queue, files)

    def close(self, ticket: str) -> list[File]:
        """Its files; none for an answer that comes twice, or after the order was sent again."""
        closed = self._out.pop(ticket, None)
        return closed.files if closed else []

    def count(self, queue: str) -> int:
        return sum(ticket.queue == queue for ticket in self._out.values())

    def queues(self) -> set[str]:
        return {ticket.queue for ticket in self._out.values()}

    def close_lost(self, held: set[str]) -> list[File]:
        """`held` are the tickets in a queue or with a worker. Waiting there is not being lost."""
        moment = time.monotonic()
        lost = []
        for name, ticket in self._out.items():
            if name in held:
                ticket.unseen_since = None
            elif ticket.unseen_since is None:
                ticket.unseen_since = moment
            elif moment - ticket.unseen_since > _GRACE_SECONDS:
                lost.append(name)
        return [file for name in lost for file in self.close(name)]
