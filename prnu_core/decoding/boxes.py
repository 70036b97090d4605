"""The boxes of an ISO base media file."""

from collections.abc import Iterator
from dataclasses import dataclass

from prnu_core.decoding.bytesource import ByteSource

_MAX_META_BYTES = 1 << 22


@dataclass(frozen=True)
class Box:
    kind: bytes
    start: int
    """Of its content."""
    end: int
    """As it claims, which may lie past the file's."""


def boxes(source: ByteSource, start: int, end: int) -> Iterator[Box]:
    """The boxes in this stretch, up to the first bytes that do not look like one."""
    while start < end and len(header := source.read(start, 16)) >= 8:
        size, kind, skip = int.from_bytes(header[:4]), header[4:8], 8
        if size == 1:
            size, skip = int.from_bytes(header[8:]), 16
        size = size or end - start
        if size < skip or not kind.replace(b" ", b"").isalnum():
            return
        yield Box(kind, start + skip, start + size)
        start += size


def find_meta(source: ByteSource) -> Box | None:
    meta = next((box for box in boxes(source, 0, source.size) if box.kind == b"meta"), None)
    return meta if meta and meta.end - meta.start <= _MAX_META_BYTES else None


def meta_boxes(source: ByteSource) -> list[Box]:
    meta = find_meta(source)
    return list(boxes(source, meta.start + 4, meta.end)) if meta else []
