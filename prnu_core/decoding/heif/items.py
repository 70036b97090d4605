"""The items of a HEIF (ISO/IEC 23008-12): their kinds, properties, references and bytes."""

from collections import defaultdict
from dataclasses import dataclass, field

from prnu_core.decoding.boxes import Box, boxes, find_meta
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.limits import MAX_FILE_BYTES

_PICTURE_KINDS = (b"hvc1", b"grid", b"iden", b"iovl", b"av01", b"avc1", b"jpeg", b"j2k1", b"unci")
_MOST_EXTENTS = 1 << 17


@dataclass
class Item:
    kind: bytes = b""
    is_hidden: bool = False
    extents: list[tuple[int, int]] = field(default_factory=list)
    """Offsets in the file, and lengths."""
    properties: list[tuple[bytes, bytes]] = field(default_factory=list)
    """Each one's kind and content, in the order in which they apply."""
    references: dict[bytes, list[int]] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return sum(length for _, length in self.extents)

    def find(self, kind: bytes, start: bytes = b"") -> bytes | None:
        """The first property of this kind whose content has this start."""
        found = (content for each, content in self.properties if each == kind)
        return next((content for content in found if content.startswith(start)), None)

    def read(self, source: ByteSource) -> bytes:
        """Nothing if its extents claim more than the file holds, as overlapping ones can."""
        if self.size > min(source.size, MAX_FILE_BYTES):
            return b""
        return b"".join(source.read(*extent) for extent in self.extents)

    def lies_within(self, size: int) -> bool:
        return all(offset + length <= size for offset, length in self.extents)


@dataclass
class Items:
    by_id: defaultdict[int, Item] = field(default_factory=lambda: defaultdict(Item))
    primary_id: int = 0
    primary_field: tuple[int, int] = (0, 0)
    """The offset and the length of that id in the file."""

    @property
    def primary(self) -> Item:
        return self.by_id[self.primary_id]

    @property
    def coded(self) -> list[Item]:
        """The tiles of the primary picture, or that picture itself."""
        return [self.by_id[id_] for id_ in self.primary.references.get(b"dimg", [self.primary_id])]

    @property
    def other_pictures(self) -> list[int]:
        """Not counting thumbnails, depth and gain maps, or the parts of another picture."""
        parts = {id_ for each in self.by_id.values() for id_ in each.references.get(b"dimg", ())}
        return [
            id_
            for id_, each in self.by_id.items()
            if each.kind in _PICTURE_KINDS
            and not (each.is_hidden or id_ == self.primary_id or id_ in parts)
            and not each.references.keys() & {b"thmb", b"auxl"}
        ]

    def exif(self, source: ByteSource) -> bytes:
        """The primary picture's EXIF, from its TIFF header on.

        A further picture may have none of its own, and the guards still need the camera's model.
        """
        found = [each for each in self.by_id.values() if each.kind == b"Exif"]
        own = [each for each in found if self.primary_id in each.references.get(b"cdsc", ())]
        block = (own or found)[0].read(source) if found else b""
        return block[4 + int.from_bytes(block[:4]) :]


class _Fields:
    """Past the end of a box, every field is 0."""

    def __init__(self, meta: bytes, box: Box) -> None:
        self._content = meta[box.start : box.end]
        self._position = 0

    @property
    def has_more(self) -> bool:
        return self._position < len(self._content)

    def take(self, length: int) -> int:
        self._position += length
        return int.from_bytes(self._content[self._position - length : self._position])


def read_items(source: ByteSource) -> Items:
    """The file's items, as far as they can be made out. Bad content never raises."""
    items = Items()
    found = find_meta(source)
    if found is None:
        return items
    meta = source.read(found.start, found.end - found.start)
    by_kind = {box.kind: box for box in _children(meta, 4, len(meta))}
    if box := by_kind.get(b"pitm"):
        fields = _Fields(meta, box)
        width = 4 if fields.take(4) >> 24 else 2
        items.primary_id = fields.take(width)
        items.primary_field = found.start + box.start + 4, width
    for kind, read in ((b"iinf", _kinds), (b"iref", _references), (b"iprp", _properties)):
        if box := by_kind.get(kind):
            read(meta, box, items)
    if box := by_kind.get(b"iloc"):
        inline = by_kind.get(b"idat")
        _locations(_Fields(meta, box), found.start + inline.start if inline else 0, items)
    return items


def _children(meta: bytes, start: int, end: int) -> list[Box]:
    return list(boxes(MemoryBytes(meta), start, end))


def _kinds(meta: bytes, table: Box, items: Items) -> None:
    count_bytes = 4 if _Fields(meta, table).take(1) else 2
    for box in _children(meta, table.start + 4 + count_bytes, table.end):
        fields = _Fields(meta, box)
        version, flags = fields.take(1), fields.take(3)
        item = items.by_id[fields.take(4 if version > 2 else 2)]
        is_protected = fields.take(2)
        item.kind = b"" if is_protected else fields.take(4).to_bytes(4)
        item.is_hidden = bool(flags & 1)


def _references(meta: bytes, table: Box, items: Items) -> None:
    width = 4 if _Fields(meta, table).take(1) else 2
    for box in _children(meta, table.start + 4, table.end):
        fields = _Fields(meta, box)
        targets = items.by_id[fields.take(width)].references.setdefault(box.kind, [])
        count = min(fields.take(2), (box.end - box.start) // width, len(meta) // width)
        targets += [fields.take(width) for _ in range(count)]


def _properties(meta: bytes, parent: Box, items: Items) -> None:
    children = _children(meta, parent.start, parent.end)
    listed = [
        (box.kind, meta[box.start : box.end])
        for holder in children
        if holder.kind == b"ipco"
        for box in _children(meta, holder.start, holder.end)
    ]
    for fields in (_Fields(meta, box) for box in children if box.kind == b"ipma"):
        version, flags, _ = fields.take(1), fields.take(3), fields.take(4)
        width, mask = (2, 0x7FFF) if flags & 1 else (1, 0x7F)  # the top bit says "essential"
        while fields.has_more:
            item = items.by_id[fields.take(4 if version else 2)]
            numbers = [fields.take(width) & mask for _ in range(fields.take(1))]
            item.properties += [listed[each - 1] for each in numbers if 0 < each <= len(listed)]


def _locations(fields: _Fields, inline_start: int, items: Items) -> None:
    version = fields.take(4) >> 24
    offset_size, length_size = divmod(fields.take(1), 16)
    base_size, index_size = divmod(fields.take(1), 16)
    width = 4 if version == 2 else 2
    fields.take(width)
    extents = 0
    while fields.has_more and length_size and extents < _MOST_EXTENTS:
        item = items.by_id[fields.take(width)]
        method = fields.take(2) & 15 if version else 0
        is_in_other_file = fields.take(2)
        base = fields.take(base_size) + (inline_start if method == 1 else 0)
        for _ in range(fields.take(2)):
            if not fields.has_more:
                return
            fields.take(index_size if version else 0)
            extent = base + fields.take(offset_size), fields.take(length_size)
            extents += 1
            if method < 2 and not is_in_other_file:
                item.extents.append(extent)
