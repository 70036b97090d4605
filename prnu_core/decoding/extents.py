"""Where a JPEG, PNG or HEIF that starts among other bytes ends, by its own structure."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from prnu_core.decoding.boxes import boxes
from prnu_core.decoding.bytesource import ByteSource, Slice
from prnu_core.decoding.jpeg.header import read_jpeg_header
from prnu_core.decoding.signatures import HEIF_BRANDS, iso_brands
from prnu_core.errors import UnreadableError
from prnu_core.limits import MAX_FILE_BYTES

_MARKER = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")
_BETWEEN_SCANS = frozenset({0xC4, 0xCC, 0xDA, 0xDB, 0xDC, 0xDD, 0xFE})
_END_OF_IMAGE = 0xD9
_CHUNK = 1 << 18
_HEIF_BOXES = (b"meta", b"mdat", b"moov", b"free", b"skip", b"uuid", b"mpvd", b"sefd")


@dataclass(frozen=True)
class Extent:
    offset: int
    size: int
    suffix: str


def pictures_in(source: ByteSource, start: int, window: bytes) -> Iterator[Extent]:
    """The whole pictures whose signature lies in `window`, which is `source` from `start` on.

    One within another, such as a thumbnail, is passed over.
    """
    signatures = sorted(
        (start + found - lead, suffix)
        for suffix, (signature, lead, _) in _KINDS.items()
        for found in _find_all(window, signature)
    )
    end = 0
    for offset, suffix in signatures:
        if offset >= end and (size := _KINDS[suffix][2](Slice(source, offset, MAX_FILE_BYTES))):
            yield Extent(offset, size, suffix)
            end = offset + size


def end_of_scans(source: ByteSource, scan_offset: int) -> tuple[int, bool]:
    """Where a JPEG's coded data stops, and whether its end marker stands there."""
    offset = scan_offset
    while len(chunk := source.read(offset, _CHUNK)) >= 2:
        found = _MARKER.search(chunk)
        if found is None:
            offset += len(chunk) - 1
            continue
        offset, marker = offset + found.start(), found[0][1]
        if marker not in _BETWEEN_SCANS:
            return offset, marker == _END_OF_IMAGE
        offset += 2 + int.from_bytes(source.read(offset + 2, 2))
    return source.size, False


def _find_all(window: bytes, signature: bytes) -> Iterator[int]:
    found = window.find(signature)
    while found >= 0:
        yield found
        found = window.find(signature, found + 1)


def _jpeg_size(source: ByteSource) -> int:
    try:
        header = read_jpeg_header(source, tolerant=False)
    except UnreadableError:
        return 0
    end, is_whole = end_of_scans(source, header.scan_offset)
    return end + 2 if is_whole else 0


def _png_size(source: ByteSource) -> int:
    offset = 8
    while len(header := source.read(offset, 8)) == 8 and header[4:].isalpha():
        offset += 12 + int.from_bytes(header[:4])
        if header[4:] == b"IEND":
            return offset if offset <= source.size else 0
    return 0


def _heif_size(source: ByteSource) -> int:
    if iso_brands(source.read(0, 256)).isdisjoint(HEIF_BRANDS):
        return 0
    found = boxes(source, 0, source.size)
    next(found, None)
    kinds, end = set(), 0
    for box in found:
        if box.kind not in _HEIF_BOXES or box.end > source.size:
            break
        kinds.add(box.kind)
        end = box.end
    return end if {b"meta", b"mdat"} <= kinds else 0


# Each suffix's signature, how far into the file that stands, and how its size is found.
_KINDS = {
    "jpg": (b"\xff\xd8\xff", 0, _jpeg_size),
    "png": (b"\x89PNG\r\n\x1a\n", 0, _png_size),
    "heic": (b"ftyp", 4, _heif_size),
}
