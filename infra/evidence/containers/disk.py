"""The files of a disk, whatever image holds it.

A step's place is (volume's offset, inode, *state, *tree), or (offset,) for a carved picture.
"""

from collections.abc import Callable, Iterator

from msgspec.structs import replace

from infra.evidence.containers.base import Description, ListingOptions, Member, import_disk_library
from infra.evidence.containers.carving import MIN_CARVED_BYTES, carve
from infra.evidence.containers.disk_listing import DiskListing
from infra.evidence.filesystems.base import Node, Span
from infra.evidence.filesystems.snapshots import Snapshots
from infra.evidence.filesystems.states import DiskStates
from infra.evidence.keys import Step
from prnu_core.decoding.bytesource import ByteSource, Slice
from prnu_core.errors import UnreadableError


class Disk:
    def __init__(
        self,
        medium: ByteSource,
        kind: str,
        on_progress: Callable[[], None],
        snapshots: Snapshots | None = None,
    ) -> None:
        import_disk_library("pytsk3")
        self._medium = medium
        self._kind = kind
        self._on_progress = on_progress
        self._states = DiskStates(medium, snapshots, on_progress)

    def members(self, options: ListingOptions) -> Iterator[Member]:
        space = _Space()
        on_file = space.note if options.carve else None
        listing = DiskListing(self._states, self._kind, self._on_progress, on_file)
        yield from listing.members()
        for start, stop in space.gaps(self._medium.size) if options.carve else ():
            for member in carve(self._medium, start, stop, self._kind, self._on_progress):
                if member.step.place[0] not in space.deleted_starts:
                    yield replace(member, name=f"unallocated/{member.name}")
        if listing.faults:
            raise UnreadableError("; ".join(listing.faults))

    def open(self, step: Step) -> ByteSource:
        if len(step.place) == 1:
            return Slice(self._medium, step.place[0], step.size)
        return self._states.open(step)

    def describe(self, step: Step) -> Description:
        if len(step.place) == 1:
            return Description(f"unallocated space at offset {step.place[0]}")
        return self._states.describe(step)


class _Space:
    """What the listed files take up, so that carving finds none of them a second time."""

    def __init__(self) -> None:
        self.deleted_starts: set[int] = set()
        self._in_use: list[Span] = []

    def note(self, node: Node, spans: list[Span]) -> None:
        if node.deleted:
            self.deleted_starts.update(at for at, _ in spans[:1])
        else:
            self._in_use += spans

    def gaps(self, size: int) -> Iterator[tuple[int, int]]:
        end = 0
        for start, length in [*sorted(self._in_use), (size, 0)]:
            if start - end >= MIN_CARVED_BYTES:
                yield end, min(start, size)
            end = max(end, start + length)
