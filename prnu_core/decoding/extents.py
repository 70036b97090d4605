"""Where a picture or an MP4 that starts among other bytes ends, by its own structure."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from prnu_core.decoding.boxes import boxes
from prnu_core.decoding.bytesource import ByteSource, Slice
from prnu_core.decoding.jpeg.header import read_jpeg_header
from prnu_core.decoding.signatures import HEIF_BRANDS, iso_brands
from prnu_core.errors import UnreadableError
from prnu_core.limits import MAX_FILE_BYTES

_BETWEEN_SCANS = frozenset({0xC4, 0xCC, 0xDA, 0xDB, 0xDC, 0xDD, 0xFE})
_END_OF_IMAGE = 0xD9
_CHUNK = 1 << 18
_TOP_BOXES = frozenset(
    b"meta mdat moov free skip wide uuid mpvd sefd udta moof mfra sidx styp emsg pdin".split()
)
_WINDOW = 1 << 22
_OVERLAP = 16  # holds any signature
_CLIP = "mp4"


@dataclass(frozen=True)
class Extent:
    offset: int
    size: int
    suffix: str


def pictures_in(source: ByteSource, start: int, window: bytes) -> Iterator[Extent]:
    """The whole pictures whose signature lies in `window`, which is `source` from `start` on."""
    return (each for each in _extents_in(source, start, window) if each.suffix != _CLIP)


def search(
    source: ByteSource, start: int, stop: int, on_progress: Callable[[], None] = lambda: None
) -> Iterator[Extent]:
    """The whole pictures and clips that begin between the two offsets."""
    while start < stop and (window := source.read(start, min(_WINDOW, stop - start) + _OVERLAP)):
        end = min(start + _WINDOW, stop)
        for found in _extents_in(source, start, window):
            if start <= found.offset < end:
                yield found
                end = max(end, found.offset + found.size)
        start = end
        on_progress()


def suffix_of(head: bytes) -> str | None:
    """For a file of a kind that `search` finds, by its first bytes."""
    if brands := iso_brands(head):
        is_still = not brands.isdisjoint(HEIF_BRANDS)
        return "avif" if brands & {b"avif", b"avis"} else "heic" if is_still else _CLIP
    kinds = (kind for kind, (mark, lead, _) in _KINDS.items() if head.startswith(mark, lead))
    return next(kinds, None)


def _extents_in(source: ByteSource, start: int, window: bytes) -> Iterator[Extent]:
    """One within another, such as a thumbnail, is passed over."""
    signatures = sorted(
        (start + found - lead, kind)
        for kind, (signature, lead, _) in _KINDS.items()
        for found in _find_all(window, signature)
    )
    end = 0
    for offset, kind in signatures:
        rest = Slice(source, offset, source.size if kind == _CLIP else MAX_FILE_BYTES)
        if offset >= end and (size := _KINDS[kind][2](rest)):
            yield Extent(offset, size, suffix_of(rest.read(0, 256)) or kind)
            end = offset + size


def end_of_scans(source: ByteSource, scan_offset: int) -> tuple[int, bool]:
    """Where a JPEG's coded data stops, and whether its end marker stands there."""
    offset = scan_offset
    while len(chunk := source.read(offset, _CHUNK)) >= 2:
        found = _first_marker(chunk)
        if found is None:
            offset += len(chunk) - 1
            continue
        offset, marker = offset + found, chunk[found + 1]
        if marker not in _BETWEEN_SCANS:
            return offset, marker == _END_OF_IMAGE
        offset += 2 + int.from_bytes(source.read(offset + 2, 2))
    return source.size, False


def _first_marker(chunk: bytes) -> int | None:
    """Not counting restart markers. NumPy is several times faster than a regular expression."""
    data = np.frombuffer(chunk, np.uint8)
    escapes = np.flatnonzero((data[:-1] == 0xFF) & (data[1:] != 0))
    following = data[escapes + 1]
    markers = escapes[(following != 0xFF) & (following & 0xF8 != 0xD0)]
    return int(markers[0]) if markers.size else None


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


def _webp_size(source: ByteSource) -> int:
    head = source.read(0, 8)
    size = 8 + int.from_bytes(head[4:], "little")
    return size if head.startswith(b"RIFF") and size <= source.size else 0


def _boxes_size(source: ByteSource) -> int:
    """HEIF, AVIF and MP4 are all made of boxes, and need their index and their data."""
    found = boxes(source, 0, source.size)
    next(found, None)
    kinds, end = set(), 0
    for box in found:
        if box.kind not in _TOP_BOXES or box.end > source.size:
            break
        kinds.add(box.kind)
        end = box.end
    index = b"moov" if suffix_of(source.read(0, 256)) == _CLIP else b"meta"
    return end if {index, b"mdat"} <= kinds else 0


# Each kind's signature, how far into the file that stands, and how its size is found.
_KINDS = {
    "jpg": (b"\xff\xd8\xff", 0, _jpeg_size),
    "png": (b"\x89PNG\r\n\x1a\n", 0, _png_size),
    "webp": (b"WEBPVP8", 8, _webp_size),
    _CLIP: (b"ftyp", 4, _boxes_size),
}
