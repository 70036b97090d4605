"""Android's sparse image: a disk as chunks that are stored, filled with one word, or left out."""

import struct

from infra.evidence.containers.base import DIRECTORY_READ, Container, ContainerFormat, Content
from infra.evidence.containers.disk import Disk
from infra.evidence.containers.segments import Joined
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import ByteSource, Slice
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError

_HEADER = struct.Struct("<8xHHIII")
_CHUNK = struct.Struct("<H2xII")
_STORED, _FILLED, _LEFT_OUT, _CHECKSUM = range(0xCAC1, 0xCAC5)
_MOST_CHUNKS = 1 << 21
_MOST_BYTES = 1 << 42


class _Filled:
    def __init__(self, word: bytes, size: int) -> None:
        self._word = word.ljust(4, b"\0")
        self.size = size

    def read(self, offset: int, length: int) -> bytes:
        length = max(min(length, self.size - offset), 0)
        return (self._word * (length // 4 + 2))[offset % 4 : offset % 4 + length]


def expanded(source: ByteSource) -> ByteSource:
    """As far as its chunks survive."""
    offset, chunk_header, block, blocks, chunks = _HEADER.unpack(source.read(0, _HEADER.size))
    if chunks > _MOST_CHUNKS or block * blocks > _MOST_BYTES or chunk_header < _CHUNK.size:
        raise UnreadableError("its header is damaged, or it is past the limit of 4 TiB")
    parts: list[ByteSource] = []
    left = block * blocks
    for _ in range(chunks):
        header = source.read(offset, _CHUNK.size)
        kind, count, stored_size = _CHUNK.unpack(header.ljust(_CHUNK.size, b"\0"))
        size, start = count * block, offset + chunk_header
        if not _STORED <= kind <= _CHECKSUM or stored_size < chunk_header or size > left:
            break
        if kind == _STORED:
            parts.append(Slice(source, start, size))
        else:
            parts.append(_Filled(source.read(start, 4) if kind == _FILLED else b"", size))
        offset, left = offset + stored_size, left - size
    return Joined(parts)


def _open(content: Content) -> Container:
    medium = expanded(ReadAhead(content.source, DIRECTORY_READ))
    return Disk(medium, ANDROID_SPARSE.name, content.on_progress)


ANDROID_SPARSE = ContainerFormat(
    "Android sparse image", signature(rb"\x3a\xff\x26\xed\x01\0.{22}"), _open, may_crash=True
)
