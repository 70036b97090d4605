"""Find a ZIP's members by their own headers, where its directory is lost or incomplete."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace

from infra.evidence.containers.base import expansion_limit
from infra.evidence.containers.inflating import Inflation
from infra.evidence.containers.searching import find_all
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.errors import UnreadableError

STORED = 0
METHODS = {8: "deflate", 9: "Deflate64", 12: "bzip2", 14: "xz", 93: "Zstandard", 95: "xz"}
MEMBER = b"PK\x03\x04"

_HEADER = struct.Struct("<4sBxHH4xIIIHH")
_SIZES_FOLLOW = 0x8
_DESCRIPTOR = b"PK\x07\x08"
_ZIP64 = 0x0001
_NEWEST_VERSION = 63
_LONGEST_NAME = 4096


@dataclass(frozen=True)
class Entry:
    offset: int
    flags: int
    method: int
    crc: int
    """Negative if it is not known."""
    compressed_size: int
    size: int
    name: bytes
    extra: bytes

    @property
    def start(self) -> int:
        """Of its data, if `extra` is that of its own header and not the directory's."""
        return self.offset + _HEADER.size + len(self.name) + len(self.extra)


def read_header(source: ByteSource, offset: int) -> Entry | None:
    fixed = source.read(offset, _HEADER.size) if offset >= 0 else b""
    if len(fixed) < _HEADER.size or not fixed.startswith(MEMBER):
        return None
    *_, flags, method, crc, compressed_size, size, name_length, extra_length = _HEADER.unpack(fixed)
    rest = source.read(offset + _HEADER.size, name_length + extra_length)
    name, extra = rest[:name_length], rest[name_length:]
    wide = dict(extra_fields(extra)).get(_ZIP64, b"")
    if 0xFFFFFFFF in (size, compressed_size) and len(wide) >= 16:
        size, compressed_size = struct.unpack_from("<QQ", wide)
    return Entry(offset, flags, method, crc, compressed_size, size, name, extra)


def walk(source: ByteSource, start: int, stop: int) -> Iterator[Entry]:
    """The members whose headers lie between these offsets. One inside another is passed over."""
    while (offset := next(find_all(source, MEMBER, start, stop), None)) is not None:
        start = offset + 1
        entry = read_header(source, offset)
        is_new = source.read(offset + 4, 1) > bytes([_NEWEST_VERSION])
        if entry and not is_new and 0 < len(entry.name) < _LONGEST_NAME and b"\0" not in entry.name:
            entry = _measured(source, entry) if entry.flags & _SIZES_FOLLOW else entry
            start = entry.start + entry.compressed_size
            yield entry


def _measured(source: ByteSource, entry: Entry) -> Entry:
    """Its sizes stand behind its data, or are lost with the end of the file."""
    if METHODS.get(entry.method) == "deflate" and not entry.flags & 1:
        stream, size = Inflation("deflate", source, entry.start), 0
        try:
            for chunk in stream:
                size += len(chunk)
                if size > expansion_limit(stream.end - entry.start):
                    break
        except UnreadableError:
            return replace(entry, crc=-1, compressed_size=0, size=size)
        return replace(entry, crc=-1, compressed_size=stream.end - entry.start, size=size)
    for offset in find_all(source, _DESCRIPTOR, entry.start, source.size):
        fields = source.read(offset + 4, 20).ljust(20, b"\0")
        crc, compressed_size, size = struct.unpack_from("<III", fields)
        if compressed_size == (offset - entry.start) & 0xFFFFFFFF:
            if compressed_size and not size:  # they take eight bytes each
                size = struct.unpack_from("<Q", fields, 12)[0]
            return replace(entry, crc=crc, compressed_size=offset - entry.start, size=size)
    rest = source.size - entry.start
    return replace(entry, crc=-1, compressed_size=rest, size=rest)


def extra_fields(extra: bytes) -> Iterator[tuple[int, bytes]]:
    while len(extra) >= 4:
        tag, length = struct.unpack_from("<HH", extra)
        yield tag, extra[4 : 4 + length]
        extra = extra[4 + length :]
