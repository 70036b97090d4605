"""The boxes of an ISO base media file, and where a HEIF's primary picture lies among them."""

import io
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
    """For as long as they look like boxes."""
    while start < end and len(header := source.read(start, 16)) >= 8:
        size, kind, skip = int.from_bytes(header[:4]), header[4:8], 8
        if size == 1:
            size, skip = int.from_bytes(header[8:]), 16
        size = size or end - start
        if size < skip or not kind.replace(b" ", b"").isalnum():
            return
        yield Box(kind, start + skip, start + size)
        start += size


def meta_boxes(source: ByteSource) -> list[Box]:
    meta = next((box for box in boxes(source, 0, source.size) if box.kind == b"meta"), None)
    if meta is None or meta.end - meta.start > _MAX_META_BYTES:
        return []
    return list(boxes(source, meta.start + 4, meta.end))


def primary_extents(source: ByteSource) -> list[tuple[int, int]]:
    """The offset and length of each coded tile of the primary picture, or of the picture itself."""
    by_kind = {box.kind: box for box in meta_boxes(source)}
    if b"pitm" not in by_kind or b"iloc" not in by_kind:
        return []
    fields = _Fields(source, by_kind[b"pitm"])
    items = [fields.take(4 if fields.take_version() else 2)]
    if references := by_kind.get(b"iref"):
        width = 4 if _Fields(source, references).take_version() else 2
        for box in boxes(source, references.start + 4, references.end):
            fields = _Fields(source, box)
            if box.kind == b"dimg" and fields.take(width) in items:
                items = [fields.take(width) for _ in range(fields.take(2))]
    wanted = set(items)
    return [
        place for item, place in _locations(_Fields(source, by_kind[b"iloc"])) if item in wanted
    ]


class _Fields:
    def __init__(self, source: ByteSource, box: Box) -> None:
        self._size = min(box.end - box.start, _MAX_META_BYTES)
        self._content = io.BytesIO(source.read(box.start, self._size))

    @property
    def has_more(self) -> bool:
        return self._content.tell() < len(self._content.getbuffer())

    def take(self, length: int) -> int:
        return int.from_bytes(self._content.read(length))

    def take_version(self) -> int:
        return self.take(4) >> 24


def _locations(fields: _Fields) -> Iterator[tuple[int, tuple[int, int]]]:
    version = fields.take_version()
    offset_size, length_size = divmod(fields.take(1), 16)
    base_size, index_size = divmod(fields.take(1), 16)
    width = 4 if version == 2 else 2
    fields.take(width)
    while fields.has_more and length_size:
        item = fields.take(width)
        is_in_file = not (version and fields.take(2) & 15)
        fields.take(2)
        base = fields.take(base_size)
        for _ in range(fields.take(2)):
            if not fields.has_more:
                return
            fields.take(index_size if version else 0)
            place = base + fields.take(offset_size), fields.take(length_size)
            if is_in_file:
                yield item, place
