"""Earlier states of a disk or a volume, and which of their files have changed since."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from infra.evidence.filesystems.base import Node, Span
from infra.evidence.keys import Step
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.errors import UnreadableError

MAX_SNAPSHOTS = 512
"""Of one disk or volume. Windows keeps no more."""

_PIECE = 1 << 20
_MOST_COMPARED = 1 << 30  # a sparse file can claim any size, so a larger one counts as changed


class Snapshots(Protocol):
    """They are numbered from the oldest. Ledgers store these numbers."""

    count: int

    def open(self, index: int) -> ByteSource: ...

    def changes(self, index: int) -> Callable[[Span], bool]:
        """Tells whether a span of the disk may differ in the state that followed this one."""
        ...


@dataclass
class Inventory:
    """The files of one state. It keeps digests, as a volume may have millions."""

    _files: dict[bytes, tuple[bytes, tuple[int, ...]]] = field(default_factory=dict)

    def add(self, node: Node, spans: list[Span], step: Step) -> None:
        self._files[_identity(node, step)] = _digest(spans), step.place

    def find(
        self, node: Node, spans: list[Span], step: Step
    ) -> tuple[tuple[int, ...], bool] | None:
        """The place of the file with this name and size, and whether it lies in these spans."""
        if found := self._files.get(_identity(node, step)):
            return found[1], found[0] == _digest(spans)
        return None


@dataclass(frozen=True)
class LaterState:
    """What a snapshot's files are compared with."""

    files: Inventory
    may_differ: Callable[[Span], bool]
    open: Callable[[Step], ByteSource]
    on_progress: Callable[[], None]

    def has_same(self, node: Node, spans: list[Span], step: Step) -> bool:
        """Content is read only where the layout leaves a doubt."""
        self.on_progress()
        found = self.files.find(node, spans, step)
        if found is None:
            return False
        place, lies_alike = found
        if node.fault or not node.size:
            return True
        if spans and lies_alike and not any(map(self.may_differ, spans)):
            return True
        if node.size > _MOST_COMPARED:
            return False
        return self._reads_alike(step, Step(step.kind, step.size, place))

    def _reads_alike(self, *steps: Step) -> bool:
        earlier, later = map(self._content_or_reason, steps)
        if isinstance(earlier, str) or isinstance(later, str):
            return earlier == later
        try:
            for offset in range(0, earlier.size, _PIECE):
                if earlier.read(offset, _PIECE) != later.read(offset, _PIECE):
                    return False
                self.on_progress()
        except UnreadableError:
            return False
        return True

    def _content_or_reason(self, step: Step) -> ByteSource | str:
        try:
            return self.open(step)
        except UnreadableError as error:
            return str(error)


def _identity(node: Node, step: Step) -> bytes:
    volume = step.place[0]
    return _digest((volume, node.path, node.size, node.deleted, node.fault))


def _digest(value: object) -> bytes:
    return hashlib.blake2b(ascii(value).encode(), digest_size=12).digest()
