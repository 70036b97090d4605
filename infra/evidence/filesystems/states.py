"""A disk's volumes, as they are today and in each snapshot or shadow copy."""

from collections.abc import Callable
from functools import lru_cache

from infra.evidence.containers.base import Description
from infra.evidence.filesystems.boot import is_iso
from infra.evidence.filesystems.shadows import ShadowCopies
from infra.evidence.filesystems.snapshots import Snapshots
from infra.evidence.filesystems.volume import Tree, Volume
from infra.evidence.keys import Step
from prnu_core.decoding.bytesource import ByteSource, Slice

State = tuple[int, ...]
"""() for today's; otherwise (SNAPSHOT, its index), (SHADOW_COPY, its index), or both in that
order. Ledgers store this in front of a volume's `Tree`, which starts with a lower number."""

SNAPSHOT, SHADOW_COPY = 100, 101
STATE_NAMES = {SNAPSHOT: "snapshot", SHADOW_COPY: "shadow copy"}

_KEPT_OPEN = 8  # each holds its library's caches, and members come in a row


class DiskStates:
    def __init__(
        self, medium: ByteSource, snapshots: Snapshots | None, on_progress: Callable[[], None]
    ) -> None:
        self.snapshots = snapshots
        self.volume = lru_cache(_KEPT_OPEN)(self._open_volume)
        self.shadow_copies = lru_cache(_KEPT_OPEN)(self._open_shadow_copies)
        self._medium = medium
        self._on_progress = on_progress

    def open(self, step: Step) -> ByteSource:
        offset, inode, state, tree = _parts(step)
        return self.volume(offset, state).open(tree, inode, step.size)

    def describe(self, step: Step) -> Description:
        offset, inode, state, tree = _parts(step)
        volume = self.volume(offset, state)
        words = [
            f"{volume.kind or 'a'} volume at offset {offset}",
            *(f"{STATE_NAMES[state[at]]} {state[at + 1] + 1}" for at in range(0, len(state), 2)),
            volume.locate(tree, inode),
        ]
        return Description(", ".join(words), volume.times(tree, inode))

    def source(self, offset: int, state: State) -> ByteSource:
        """The bytes from this offset on."""
        if state and state[-2] == SHADOW_COPY:
            return self.shadow_copies(offset, state[:-2]).open(state[-1])
        disk = self.snapshots.open(state[-1]) if state and self.snapshots else self._medium
        return Slice(disk, offset, disk.size)

    def _open_volume(self, offset: int, state: State) -> Volume:
        source = self.source(offset, state)
        return Volume(source, self._on_progress, is_iso=not offset and is_iso(source))

    def _open_shadow_copies(self, offset: int, state: State) -> ShadowCopies:
        return ShadowCopies(self.source(offset, state), offset)


def _parts(step: Step) -> tuple[int, int, State, Tree]:
    """Its place is (volume's offset, inode, *state, *tree)."""
    offset, inode, *route = step.place
    length = 0
    while length < len(route) and route[length] in (SNAPSHOT, SHADOW_COPY):
        length += 2
    return offset, inode, tuple(route[:length]), tuple(route[length:])
