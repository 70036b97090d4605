"""One volume: choose its reader, and hold its listing to what the volume says of itself."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from infra.evidence.containers.unsupported import unsupported_by_head, unsupported_further_on
from infra.evidence.filesystems import boot, iso
from infra.evidence.filesystems.base import FileSystem, Node, Patched
from infra.evidence.filesystems.libyal import LIBRARIES, LibyalVolume, count_apfs_volumes
from infra.evidence.filesystems.ntfs import NtfsRecords
from infra.evidence.times import (
    ACCESSED,
    NO_ZONE,
    Times,
    as_times,
)
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.signatures import HEAD_BYTES
from prnu_core.errors import UnreadableError

Tree = tuple[int, ...]
"""Which reader, and which of its trees: () for The Sleuth Kit's, (_LIBYAL, APFS volume),
(_SESSION, its first sector), or (_RECORDS, NTFS stream). Ledgers store this."""

_LIBYAL, _SESSION, _RECORDS = 1, 2, 3
_IN_UTC = (boot.NTFS, boot.EXT, boot.HFS, boot.APFS)
_UNNAMED_INODES = 3  # ext4 may keep its orphan and quota files in ordinary inodes
_NO_FILE_SYSTEM = "no file system that camsift can read: encrypted, unsupported or damaged"
_NO_RECORDS = "the NTFS volume is damaged, so its deleted files and streams cannot be read"


class NoFileSystemError(UnreadableError):
    """Nothing in it is recognised as a file system."""


class Volume:
    def __init__(
        self, source: ByteSource, on_progress: Callable[[], None], *, is_iso: bool = False
    ) -> None:
        """`is_iso` is for an ISO image that also has a partition table."""
        self._head = source.read(0, HEAD_BYTES)
        self._boot = boot.Boot(boot.ISO) if is_iso else boot.read_boot(self._head, source)
        self.kind = self._boot.kind if self._boot else ""
        is_unsigned = self.kind == boot.FAT and self._head[510:512] != b"\x55\xaa"
        self._source = Patched(source, 510, b"\x55\xaa") if is_unsigned else source
        self._on_progress = on_progress
        self._opened: dict[Tree, FileSystem] = {}

    def walk(self) -> Iterator[tuple[Tree, Node]]:
        """Raises UnreadableError, after those that it found, if there may be more."""
        faults, inodes, places = [], set(), set()
        is_loaded: dict[int, bool] = {}
        for tree, folder in self._trees():
            try:
                for node in self._reader(tree).walk():
                    if self._boot and self._boot.inodes and not node.deleted:
                        inodes.add(node.inode)
                    if self.kind == boot.NTFS:
                        is_loaded[node.inode] = is_loaded.get(node.inode) or not node.fault
                    if self.kind == boot.ISO and node.is_file:  # sessions carry files over
                        place = (node.path, node.size, *node.spans()[:1])
                        if place in places:
                            continue
                        places.add(place)
                    yield tree, replace(node, path=folder + node.path)
            except UnreadableError as error:
                faults.append(str(error))
        try:
            yield from self._unlisted_on_ntfs(is_loaded)
        except UnreadableError as error:
            faults.append(str(error))
        if faults := faults + self._doubts(len(inodes)):
            raise UnreadableError("; ".join(faults))

    def open(self, tree: Tree, inode: int, size: int) -> ByteSource:
        if tree[:1] == (_RECORDS,):
            if not self._records:
                raise UnreadableError(_NO_RECORDS)
            return self._records.open(inode, tree[1], size)
        if self._records and not self._records.is_plain(inode):
            return self._records.open(inode, 0, size)
        return self._reader(tree).open(inode, size)

    def locate(self, tree: Tree, inode: int) -> str:
        """In words. FAT has no inodes, and each library makes up numbers of its own."""
        if tree[:1] == (_RECORDS,) and tree[1]:
            return f"inode {inode}, alternate stream {tree[1]}"
        if tree[:1] == (_SESSION,):
            return f"session at sector {tree[1]}, inode {inode}"
        if self.kind == boot.APFS:
            return f"volume {tree[1] + 1}, inode {inode}"
        if tree and self.kind in (boot.FAT, boot.EXFAT):
            return f"libfsfat's identifier {inode}"
        return f"inode {inode}"

    def times(self, tree: Tree, inode: int) -> Times:
        reader = self._reader((_LIBYAL, 0) if tree[:1] == (_RECORDS,) else tree)
        times = as_times(reader.nanoseconds(inode), has_zone=self.kind in _IN_UTC)
        if self.kind == boot.FAT and ACCESSED in times:  # it records only the day
            times[ACCESSED] = times[ACCESSED].partition("T")[0] + NO_ZONE
        return times

    @cached_property
    def _records(self) -> NtfsRecords | None:
        with suppress(UnreadableError):
            return NtfsRecords(self._source) if self.kind == boot.NTFS else None
        return None

    def _unlisted_on_ntfs(self, is_loaded: dict[int, bool]) -> Iterator[tuple[Tree, Node]]:
        if self._records:
            for stream, node in self._records.unlisted(is_loaded, self._on_progress):
                yield (_RECORDS, stream), node
        elif self.kind == boot.NTFS:
            raise UnreadableError(_NO_RECORDS)

    def _trees(self) -> Iterator[tuple[Tree, str]]:
        """Each with the folder that its paths get."""
        unsupported = unsupported_by_head(self._head)
        if not unsupported and not self._boot:
            unsupported = unsupported_further_on(self._source)
        if unsupported:
            raise UnreadableError(f"{unsupported}, which camsift cannot open")
        if self.kind == boot.APFS:
            count = count_apfs_volumes(self._source)
            yield from (((_LIBYAL, index), f"volume{index + 1}/") for index in range(count))
            return
        trees: list[Tree] = [(), (_LIBYAL, 0)] if self.kind in LIBRARIES else [()]
        yield (
            self._first_that_opens(trees[::-1] if self._boot and self._boot.is_unusual else trees),
            "",
        )
        if self.kind == boot.ISO:
            for number, sector in enumerate(iso.later_sessions(self._source), 2):
                yield (_SESSION, sector), f"session{number}/"

    def _first_that_opens(self, trees: list[Tree]) -> Tree:
        for tree in trees:
            with suppress(UnreadableError):
                self._reader(tree)
                return tree
        raise (UnreadableError if self._boot else NoFileSystemError)(_NO_FILE_SYSTEM)

    def _reader(self, tree: Tree) -> FileSystem:
        from infra.evidence.filesystems.sleuthkit import SleuthKitVolume

        if tree not in self._opened:
            if not tree:
                self._opened[tree] = SleuthKitVolume(self._source)
            elif tree[0] == _SESSION:
                self._opened[tree] = SleuthKitVolume(iso.as_of_session(self._source, tree[1]))
            else:
                self._opened[tree] = LibyalVolume(self._source, self.kind, tree[1])
        return self._opened[tree]

    def _doubts(self, inodes: int) -> list[str]:
        if self._boot is None:
            return []
        doubts = []
        claimed = iso.claimed_size(self._source) if self.kind == boot.ISO else self._boot.size
        if claimed > self._source.size:
            doubts.append(
                f"the {self.kind} volume is truncated: it has {self._source.size:,} of its"
                f" {claimed:,} bytes, so a segment may be missing"
            )
        if self._boot.inodes and inodes < self._boot.inodes - _UNNAMED_INODES:
            doubts.append(
                f"the {self.kind} volume counts {self._boot.inodes:,} files and folders, and only"
                f" {inodes:,} were found"
            )
        if self._boot.is_encrypted:
            doubts.append(f"the {self.kind} volume encrypts files, and those cannot be read")
        if self.kind == boot.ISO and iso.has_udf(self._source):
            doubts.append(
                "it also has a UDF tree, which camsift cannot read, and which may hold more"
            )
        if self.kind == boot.ISO and boot.has_classic_hfs(self._head):
            doubts.append("it also has a classic HFS tree, which camsift cannot read")
        return doubts
