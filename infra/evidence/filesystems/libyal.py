"""File systems through the libyal libraries: APFS, and what The Sleuth Kit refuses or misreads."""

import stat
from collections.abc import Iterator
from functools import partial
from typing import Any

from infra.evidence.containers.base import import_disk_library
from infra.evidence.filesystems import boot
from infra.evidence.filesystems.base import NOT_LOADED, Node, Span, StoredContent
from infra.evidence.times import (
    ACCESSED,
    CHANGED,
    CREATED,
    MODIFIED,
    SECOND,
    WINDOWS_EPOCH,
)
from prnu_core.decoding.bytesource import ByteSource, SourceFile
from prnu_core.errors import UnreadableError, library_errors

LIBRARIES = {
    boot.EXT: "pyfsext",
    boot.NTFS: "pyfsntfs",
    boot.FAT: "pyfsfat",
    boot.EXFAT: "pyfsfat",
    boot.HFS: "pyfshfs",
    boot.APFS: "pyfsapfs",
}

MFT_INDEX = (1 << 48) - 1
_FAT_FOLDER, _FAT_LABEL = 0x10, 0x08
SPARSE = 0x1
_TIME_NAMES = {
    "modification_time": MODIFIED,
    "access_time": ACCESSED,
    "inode_change_time": CHANGED,
    "entry_modification_time": CHANGED,
    "creation_time": CREATED,
}
# An APFS inode has the creation first and the modification second. libfsapfs swaps the two.
_APFS_TIME_NAMES = _TIME_NAMES | {"modification_time": CREATED, "creation_time": MODIFIED}
# The nanoseconds of one tick, and when the count starts. libfsfat's numbers can be a month late.
_CLOCKS = {
    boot.EXT: (1, 0),
    boot.APFS: (1, 0),
    boot.NTFS: (100, WINDOWS_EPOCH),
    boot.HFS: (SECOND, -2_082_844_800 * SECOND),
}
_APFS_SNAPSHOTS = slice(216, 224)  # their count, in a volume's superblock


def count_apfs_volumes(source: ByteSource) -> int:
    with library_errors(boot.APFS):
        container = import_disk_library("pyfsapfs").container()
        container.open_file_object(SourceFile(source))
        return int(container.number_of_volumes)


class LibyalVolume:
    def __init__(self, source: ByteSource, kind: str, apfs_volume: int = 0) -> None:
        library = import_disk_library(LIBRARIES[kind])
        self._kind = kind
        counter = _SnapshotCounter(source)
        with library_errors(kind):
            self._opened = library.container() if kind == boot.APFS else library.volume()
            self._opened.open_file_object(SourceFile(counter if kind == boot.APFS else source))
            self._volume = (
                self._opened.get_volume(apfs_volume) if kind == boot.APFS else self._opened
            )
            if kind == boot.APFS and self._volume.is_locked():
                raise UnreadableError("an encrypted APFS volume")
        self._snapshots = counter.count

    def walk(self) -> Iterator[Node]:
        with library_errors(self._kind):
            folders = [("", self._volume.get_root_directory())]
        visited = set()
        while folders:
            path, folder = folders.pop()
            try:
                count = folder.number_of_sub_file_entries if folder else 0
            except OSError:
                yield Node(path.rstrip("/"), 0, fault="a folder that cannot be listed")
                continue
            for index in range(count):
                try:
                    entry = folder.get_sub_file_entry(index)
                    node, is_folder = self._node(path, entry)
                except OSError:
                    yield Node(f"{path}entry-{index}", 0, fault=NOT_LOADED)
                    continue
                if is_folder and node.inode not in visited:
                    visited.add(node.inode)
                    folders.append((f"{node.path}/", entry))
                yield node
        if self._snapshots:
            raise UnreadableError(
                f"an APFS volume has snapshots ({self._snapshots:,}), which camsift cannot open,"
                " and which may hold more"
            )

    def open(self, inode: int, size: int) -> ByteSource:
        entry = self._entry(inode)
        return StoredContent(lambda at, length: entry.read_buffer_at_offset(length, at), size)

    def nanoseconds(self, inode: int) -> dict[str, int]:
        """From the stored numbers, since the libraries' own calendar gets some dates wrong."""
        if self._kind not in _CLOCKS:
            return {}
        entry, (tick, epoch) = self._entry(inode), _CLOCKS[self._kind]
        names = _APFS_TIME_NAMES if self._kind == boot.APFS else _TIME_NAMES
        times = {}
        with library_errors(self._kind):
            for field, name in names.items():
                read = getattr(entry, f"get_{field}_as_integer", None)
                if read and (ticks := read()):
                    times[name] = ticks * tick + epoch
        return times

    def _entry(self, inode: int) -> Any:
        with library_errors(self._kind):
            if self._kind == boot.EXT:
                return self._volume.get_file_entry_by_inode(inode)
            if self._kind == boot.NTFS:
                return self._volume.get_file_entry(inode)
            return self._volume.get_file_entry_by_identifier(inode)

    def _node(self, path: str, entry: Any) -> tuple[Node, bool]:
        if self._kind == boot.NTFS:
            inode, is_folder = (
                entry.file_reference & MFT_INDEX,
                entry.has_directory_entries_index(),
            )
            is_file = not is_folder
        elif self._kind in (boot.FAT, boot.EXFAT):
            inode, is_folder = entry.identifier, bool(entry.file_attribute_flags & _FAT_FOLDER)
            is_file = not entry.file_attribute_flags & (_FAT_FOLDER | _FAT_LABEL)
        else:
            inode = entry.inode_number if self._kind == boot.EXT else entry.identifier
            is_folder, is_file = stat.S_ISDIR(entry.file_mode), stat.S_ISREG(entry.file_mode)
        size = entry.size if is_file else 0
        spans = partial(spans_of, entry)
        return Node(path + (entry.name or ""), inode, size, is_file=is_file, spans=spans), is_folder


def extents_of(stream: Any) -> list[tuple[int, int, int]]:
    """Each with its offset, its length and its flags."""
    return [stream.get_extent(index) for index in range(stream.number_of_extents)]


def spans_of(stream: Any) -> list[Span]:
    try:
        return [(at, length) for at, length, flags in extents_of(stream) if not flags & SPARSE]
    except OSError:
        return []


class _SnapshotCounter:
    """libfsapfs tells nothing of snapshots, so this looks into the superblock that it reads."""

    def __init__(self, source: ByteSource) -> None:
        self.size = source.size
        self.count = 0
        self._source = source

    def read(self, offset: int, length: int) -> bytes:
        block = self._source.read(offset, length)
        if block[32:36] == b"APSB":
            self.count = max(self.count, int.from_bytes(block[_APFS_SNAPSHOTS], "little"))
        return block
