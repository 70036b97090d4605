"""A HEIF's further pictures, and the clip of a motion photo."""

from prnu_core.decoding.boxes import boxes
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.heif.items import Item, Items
from prnu_core.decoding.inner import InnerFile, is_full_size, samsung_blocks, worth_testing

_SLACK = 16  # bytes that are too few to be a box with anything in it


def inner_files(source: ByteSource, items: Items) -> list[InnerFile]:
    pixels, (offset, width) = _pixels(items.primary), items.primary_field
    found = [
        InnerFile(f"item-{id_}.heic", 0, source.size, (offset, width, id_))
        for id_ in items.other_pictures
        if id_ < 256**width and is_full_size(_pixels(items.by_id[id_]), pixels)
    ]
    ends = [start + length for each in items.by_id.values() for start, length in each.extents]
    if source.size - max(ends, default=0) < _SLACK:  # as in most, which spares reading any more
        return found
    stretches = [
        (box.start, box.end - box.start)
        for box in boxes(source, 0, source.size)
        if box.kind == b"mpvd"
    ]
    return found + worth_testing(source, stretches + samsung_blocks(source), pixels)


def _pixels(item: Item) -> int:
    sides = item.find(b"ispe") or b""
    return int.from_bytes(sides[4:8]) * int.from_bytes(sides[8:12])
