"""The files of a disk, whatever image holds it.

A step's place is (volume's offset, inode, *tree), or (offset,) for a carved picture.
"""

from collections.abc import Callable, Iterator

from msgspec.structs import replace

from infra.evidence.containers.base import (
    ListingOptions,
    Member,
    import_disk_library,
    unopened,
    unreadable,
)
from infra.evidence.containers.carving import MIN_CARVED_BYTES, carve
from infra.evidence.filesystems.base import Span
from infra.evidence.filesystems.boot import is_iso, read_boot
from infra.evidence.filesystems.partitions import find_partitions
from infra.evidence.filesystems.volume import Volume
from infra.evidence.keys import Step
from prnu_core.decoding.bytesource import ByteSource, Slice
from prnu_core.decoding.signatures import HEAD_BYTES
from prnu_core.errors import UnreadableError

_NO_INODE = -1


class Disk:
    def __init__(self, medium: ByteSource, kind: str, on_progress: Callable[[], None]) -> None:
        import_disk_library("pytsk3")
        self._medium = medium
        self._kind = kind
        self._on_progress = on_progress
        self._volumes: dict[int, Volume] = {}

    def members(self, options: ListingOptions) -> Iterator[Member]:
        in_use: list[Span] | None = [] if options.carve else None
        deleted_starts: set[int] = set()
        fault = None
        for folder, offset in self._layout():
            try:
                yield from self._files(folder, offset, in_use, deleted_starts)
            except UnreadableError as error:
                if folder:
                    step = Step(self._kind, 0, (offset, _NO_INODE))
                    finding = unopened(f"a partition that is not, or not wholly, listed: {error}")
                    yield Member(folder.rstrip("/"), step, finding=finding)
                else:
                    fault = error
        for start, stop in _gaps(in_use, self._medium.size) if in_use is not None else ():
            for member in carve(self._medium, start, stop, self._kind, self._on_progress):
                if member.step.place[0] not in deleted_starts:
                    yield replace(member, name=f"unallocated/{member.name}")
        if fault:
            raise fault

    def open(self, step: Step) -> ByteSource:
        if len(step.place) == 1:
            return Slice(self._medium, step.place[0], step.size)
        offset, inode, *tree = step.place
        return self._volume(offset).open(tuple(tree), inode, step.size)

    def _layout(self) -> list[tuple[str, int]]:
        """Each volume's folder and offset."""
        medium = self._medium
        partitions = [(f"p{n}/", at) for n, (at, _) in enumerate(find_partitions(medium), 1)]
        has_own = read_boot(medium.read(0, HEAD_BYTES), medium) is not None or is_iso(medium)
        if not partitions or (has_own and all(offset for _, offset in partitions)):
            return [("", 0), *partitions]
        return partitions

    def _volume(self, offset: int) -> Volume:
        if offset not in self._volumes:
            source = Slice(self._medium, offset, self._medium.size)
            self._volumes[offset] = Volume(source, is_iso=not offset and is_iso(source))
        return self._volumes[offset]

    def _files(
        self, folder: str, offset: int, in_use: list[Span] | None, deleted_starts: set[int]
    ) -> Iterator[Member]:
        for tree, node in self._volume(offset).walk():
            step = Step(self._kind, node.size, (offset, node.inode, *tree))
            if node.fault:
                yield Member(folder + node.path, step, node.deleted, unreadable(node.fault))
            elif node.is_file:
                yield Member(folder + node.path, step, node.deleted)
                spans = [] if in_use is None else [(offset + at, n) for at, n in node.spans()]
                if node.deleted:
                    deleted_starts.update(at for at, _ in spans[:1])
                elif in_use is not None:
                    in_use += spans


def _gaps(spans: list[Span], size: int) -> Iterator[tuple[int, int]]:
    end = 0
    for start, length in [*sorted(spans), (size, 0)]:
        if start - end >= MIN_CARVED_BYTES:
            yield end, min(start, size)
        end = max(end, start + length)
