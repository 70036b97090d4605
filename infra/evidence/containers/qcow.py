"""QEMU's QCOW disks. libqcow reads some compressed clusters as zeros, so this does without it."""

import struct
from functools import lru_cache

from infra.evidence.containers.base import DIRECTORY_READ, Container, ContainerFormat, Content
from infra.evidence.containers.disk import Disk
from infra.evidence.containers.inflating import Inflation
from infra.evidence.containers.streams import OnePass
from infra.evidence.containers.virtual_disks import HAS_PARENT
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError

_FIRST_HEADER = struct.Struct(">8xQ8xQBB2xIQ")
_LATER_HEADER = struct.Struct(">8xQ4xIQI4xQ")
_OFFSET = (1 << 56) - 512
_ZERO = 1
_OTHER_DATA_FILE, _ZSTANDARD, _SUBCLUSTERS = 0x4, 0x8, 0x10


class QcowMedium:
    def __init__(self, source: ByteSource) -> None:
        head = source.read(0, 80).ljust(80, b"\0")
        self._is_first_version = head[7] == 1
        if self._is_first_version:
            parent, size, bits, table_bits, cipher, tables = _FIRST_HEADER.unpack_from(head)
        else:
            parent, bits, size, cipher, tables = _LATER_HEADER.unpack_from(head)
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
        self.size: int = min(size, 1 << 62)
        self._source, self._tables = source, ReadAhead(source, DIRECTORY_READ)
        self._bits: int = bits
        self._table_bits: int = table_bits
        self._first_table: int = tables
        self._method = "Zstandard" if features & _ZSTANDARD else "deflate"
        self._cluster = lru_cache(maxsize=8)(self._read_cluster)
        self._table = lru_cache(maxsize=64)(lambda n: self._entry(self._first_table + 8 * n))

    def read(self, offset: int, length: int) -> bytes:
        stop = min(offset + length, self.size)
        if offset >= stop:
            return b""
        first = offset >> self._bits
        content = b"".join(map(self._cluster, range(first, (stop - 1 >> self._bits) + 1)))
        return content[offset - (first << self._bits) :][: stop - offset]

    def _read_cluster(self, number: int) -> bytes:
        size = 1 << self._bits
        table = self._table(number >> self._table_bits) & _OFFSET
        entry = table and self._entry(table + 8 * (number % (1 << self._table_bits)))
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


def _open(content: Content) -> Container:
    return Disk(QcowMedium(content.source), QCOW.name, content.on_progress)


QCOW = ContainerFormat("QCOW disk", signature(rb"QFI\xfb\0\0\0[\x01-\x03]"), _open, may_crash=True)
