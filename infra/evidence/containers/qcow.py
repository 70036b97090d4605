"""QEMU's QCOW disks and their snapshots.

This does without libqcow, which opens neither snapshots nor clusters compressed with Zstandard.
"""

import struct
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

from infra.evidence.containers.base import DIRECTORY_READ, Container, ContainerFormat, Content
from infra.evidence.containers.disk import Disk
from infra.evidence.containers.inflating import Inflation
from infra.evidence.containers.streams import OnePass
from infra.evidence.containers.virtual_disks import HAS_PARENT
from infra.evidence.filesystems.base import Span
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError

_FIRST_HEADER = struct.Struct(">8xQ8xQBB2xIQ")
_LATER_HEADER = struct.Struct(">8xQ4xIQIIQ")
_SNAPSHOT_TABLE = struct.Struct(">60xIQ")
_SNAPSHOT = struct.Struct(">QIHH20xI8xQ")
_SNAPSHOT_BYTES = 40  # without its extra data, its id and its name
_MOST_SNAPSHOTS = 1 << 16  # QEMU's own limit
_OFFSET = (1 << 56) - 512
_ZERO, _UNSHARED = 1, 1 << 63
_MOST_MAPPED = 1 << 36  # a damaged file system can claim a span of any length
_OTHER_DATA_FILE, _ZSTANDARD, _SUBCLUSTERS = 0x4, 0x8, 0x10


class _Root(NamedTuple):
    """The table of tables, which leads to the clusters of one state of the disk."""

    offset: int
    entries: int
    disk_size: int
    """0 if a snapshot does not record it."""


class QcowMedium:
    def __init__(self, source: ByteSource, snapshot: _Root | None = None) -> None:
        head = source.read(0, 80).ljust(80, b"\0")
        self._is_first_version = head[7] == 1
        if self._is_first_version:
            parent, size, bits, table_bits, cipher, tables = _FIRST_HEADER.unpack_from(head)
            entries = (size >> bits + table_bits) + 1
        else:
            parent, bits, size, cipher, entries, tables = _LATER_HEADER.unpack_from(head)
            table_bits = bits - 3
        features = head[79] if head[7] == 3 else 0
        if parent:
            raise UnreadableError(HAS_PARENT)
        if cipher:
            raise UnreadableError("it is encrypted")
        if features & (_OTHER_DATA_FILE | _SUBCLUSTERS) or not (
            9 <= bits <= 21 and table_bits <= 21
        ):
            raise UnreadableError("it is damaged, or has subclusters or a separate data file")
        self._root = snapshot or _Root(tables, entries, size)
        self.size: int = min(self._root.disk_size or size, 1 << 62)
        self._source, self._tables = source, ReadAhead(source, DIRECTORY_READ)
        self._bits: int = bits
        self._table_bits: int = table_bits
        self._method = "Zstandard" if features & _ZSTANDARD else "deflate"
        self._cluster = lru_cache(maxsize=8)(self._read_cluster)
        self._table = lru_cache(maxsize=64)(self._find_table)

    def read(self, offset: int, length: int) -> bytes:
        stop = min(offset + length, self.size)
        if offset >= stop:
            return b""
        first = offset >> self._bits
        content = b"".join(map(self._cluster, range(first, (stop - 1 >> self._bits) + 1)))
        return content[offset - (first << self._bits) :][: stop - offset]

    def may_differ(self, other: "QcowMedium", span: Span) -> bool:
        """Two states of a disk share a cluster until one of them writes to it."""
        start, stop = span[0], min(sum(span), self.size)
        if stop - start > _MOST_MAPPED:
            return True
        numbers = range(start >> self._bits, (stop - 1 >> self._bits) + 1)
        try:
            return any((self._place(n) ^ other._place(n)) & ~_UNSHARED for n in numbers)
        except UnreadableError:
            return True

    def _find_table(self, index: int) -> int:
        is_listed = index < self._root.entries
        return self._entry(self._root.offset + 8 * index) & _OFFSET if is_listed else 0

    def _place(self, number: int) -> int:
        """The cluster's entry in its table."""
        table = self._table(number >> self._table_bits)
        return table and self._entry(table + 8 * (number % (1 << self._table_bits)))

    def _read_cluster(self, number: int) -> bytes:
        size, entry = 1 << self._bits, self._place(number)
        compressed_bit, place_bits = (
            (63, 63 - self._bits) if self._is_first_version else (62, 70 - self._bits)
        )
        if entry >> compressed_bit & 1:
            stream = Inflation(self._method, self._source, entry % (1 << place_bits))
            content = OnePass(iter(stream), size).read(0, size)
        elif entry & _OFFSET and not entry & _ZERO:
            content = self._source.read(entry & _OFFSET, size)
        else:
            return bytes(size)
        if len(content) < size:
            raise UnreadableError("it is truncated")
        return content

    def _entry(self, offset: int) -> int:
        entry = self._tables.read(offset, 8)
        if len(entry) < 8:
            raise UnreadableError("it is truncated")
        return int.from_bytes(entry)


class QcowSnapshots:
    def __init__(self, source: ByteSource) -> None:
        head = source.read(0, _SNAPSHOT_TABLE.size).ljust(_SNAPSHOT_TABLE.size, b"\0")
        count, offset = (0, 0) if head[7] == 1 else _SNAPSHOT_TABLE.unpack(head)
        self.count: int = min(count, _MOST_SNAPSHOTS)
        self._source = source
        self._roots = list(_snapshot_roots(ReadAhead(source, DIRECTORY_READ), offset, self.count))

    def open(self, index: int) -> QcowMedium:
        if index >= len(self._roots):
            raise UnreadableError("the table of snapshots is truncated")
        return QcowMedium(self._source, self._roots[index])

    def changes(self, index: int) -> Callable[[Span], bool]:
        is_last = index + 1 >= len(self._roots)
        following = QcowMedium(self._source) if is_last else self.open(index + 1)
        return partial(self.open(index).may_differ, following)


def _snapshot_roots(source: ByteSource, offset: int, count: int) -> Iterator[_Root]:
    for _ in range(count):
        record = source.read(offset, _SNAPSHOT.size)
        if len(record) < _SNAPSHOT_BYTES:
            return
        fields = _SNAPSHOT.unpack(record.ljust(_SNAPSHOT.size, b"\0"))
        table, entries, id_bytes, name_bytes, extra_bytes, disk_size = fields
        yield _Root(table, entries, disk_size if extra_bytes >= 16 else 0)
        offset += (_SNAPSHOT_BYTES + extra_bytes + id_bytes + name_bytes + 7) // 8 * 8


def _open(content: Content) -> Container:
    medium, snapshots = QcowMedium(content.source), QcowSnapshots(content.source)
    return Disk(medium, QCOW.name, content.on_progress, snapshots if snapshots.count else None)


QCOW = ContainerFormat("QCOW disk", signature(rb"QFI\xfb\0\0\0[\x01-\x03]"), _open, may_crash=True)
