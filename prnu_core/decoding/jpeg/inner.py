"""What follows a JPEG's own picture: further views, a portrait's original, a motion photo's clip.

Indexes in its header and at its end lead to those, so the rest of the file need not be read.
"""

import re
import struct

from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.extents import end_of_scans, search
from prnu_core.decoding.inner import InnerFile, Search, Stretch, samsung_blocks, worth_testing
from prnu_core.decoding.jpeg.damage import END_OF_IMAGE
from prnu_core.decoding.jpeg.header import JpegHeader

_INDEX_ENTRIES = 0xB002
_TOO_LONG = 1.5
_PADDING = 64
_PREVIEW = 1  # a class of picture in CIPA DC-007
_LEAST_SHARE = 1 / 6  # of the first picture's bytes; an iPhone's gain map has a tenth
# Google's directory of the items that follow, and its older mark of a motion photo.
_ITEM = re.compile(rb"<(?:\w+:Item|rdf:li)\b")
_LENGTH = re.compile(rb"""Item:Length(?:=["']|>)(\d{1,12})""")
_IS_MAP = re.compile(rb"GainMap|Depth|Confidence|depthmap|confidencemap")
_CLIP_FROM_END = re.compile(rb"""MicroVideoOffset(?:=["']|>)(\d{1,12})""")


def inner_files(
    source: ByteSource, header: JpegHeader, how_far: Search, expected_end: int | None
) -> list[InnerFile]:
    """`expected_end` is where the picture seems to end, by the part that has been decoded."""
    indexed = _indexed(source.read(*header.index_span), header.index_span[0])
    stretches = [(offset, size) for offset, size, may_be_photo in indexed if may_be_photo]
    listed, maps = _listed_in_xmp(source.read(*header.xmp_span), source.size)
    is_described = any(offset + size == source.size for offset, size, _ in indexed)
    if not is_described:
        stretches += samsung_blocks(source)
        is_described = source.read(source.size - 4, 4) == b"SEFT"
    stretches += listed
    if how_far is Search.IF_SUSPECT and not is_described and _is_suspect(source, expected_end):
        how_far = Search.WHOLE
    if how_far is Search.WHOLE:
        passed_over = maps | {offset for offset, _, may_be_photo in indexed if not may_be_photo}
        end = end_of_scans(source, header.scan_offset)[0]
        found = search(source, end, source.size)
        stretches += [(each.offset, each.size) for each in found if each.offset not in passed_over]
    pixels = header.shape[0] * header.shape[1]
    return worth_testing(source, stretches, pixels, is_grey=header.components == 1)


def _is_suspect(source: ByteSource, expected_end: int | None) -> bool:
    """Whether the file does not end as a JPEG does, or is much longer than its picture seems."""
    is_long = expected_end is not None and source.size > _TOO_LONG * expected_end
    return is_long or END_OF_IMAGE not in source.read(max(source.size - _PADDING, 0), _PADDING)


def _indexed(index: bytes, start: int) -> list[tuple[int, int, bool]]:
    """The further pictures of a multi-picture index, and whether each may be a photo."""
    order = "<" if index.startswith(b"II") else ">"
    try:
        (table,) = struct.unpack_from(f"{order}4xI", index)
        (count,) = struct.unpack_from(f"{order}H", index, table)
        tags = struct.iter_unpack(f"{order}H2xII", index[table + 2 :][: 12 * count])
        length, place = {tag: rest for tag, *rest in tags}[_INDEX_ENTRIES]
        first, *others = struct.iter_unpack(f"{order}III4x", index[place : place + length])
    except (KeyError, ValueError, struct.error):
        return []
    return [
        (start + offset, size, kind >> 16 & 0xFF != _PREVIEW and size >= _LEAST_SHARE * first[1])
        for kind, size, offset in others
    ]


def _listed_in_xmp(xmp: bytes, end: int) -> tuple[list[Stretch], set[int]]:
    """They are counted back from the file's end. The second are the offsets of maps."""
    stretches = [(end - size, size) for size in map(int, _CLIP_FROM_END.findall(xmp))]
    maps = set()
    for item in reversed(_ITEM.split(xmp)[1:]):
        if (length := _LENGTH.search(item)) and (size := int(length[1])):
            end -= size
            if _IS_MAP.search(item):
                maps.add(end)
            else:
                stretches.append((end, size))
    return stretches, maps
