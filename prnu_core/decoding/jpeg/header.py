"""Walk a JPEG's segments up to its first scan, stepping over metadata without reading it."""

import re
from dataclasses import dataclass, replace

from prnu_core.decoding.bytesource import ByteSource
from prnu_core.errors import UnreadableError
from prnu_core.numerics.shapes import Shape

_START_OF_SCAN = 0xDA
_END_OF_IMAGE = 0xD9
_EXIF, _XMP, _PICTURE_INDEX = b"\xe1Exif", b"\xe1http", b"\xe2MPF\0"
_METADATA = {_EXIF: 0, _XMP: 0, _PICTURE_INDEX: 4}
"""By a segment's marker and first bytes: how many of those its reader does without."""
_RESTART_INTERVAL = 0xDD
_HUFFMAN, _QUANTISATION = 0xC4, 0xDB
_ARITHMETIC = frozenset(range(0xC9, 0xD0))
_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SEQUENTIAL_HUFFMAN = (0xC0, 0xC1)
_PROGRESSIVE_HUFFMAN = 0xC2
_BARE = frozenset({0x00, 0x01, *range(0xD0, 0xD9)})
# Tables, the restart interval, and the JFIF and Adobe segments, which name the colour space.
_NEEDED = _FRAMES | {_HUFFMAN, 0xCC, _QUANTISATION, _RESTART_INTERVAL, 0xE0, 0xEE}
_USUAL_CODE_BYTES = 416  # the four tables of annex K
_ADOBE_RGB = re.compile(rb"\xff\xee..Adobe.{6}\0", re.DOTALL)
_MAX_STEPS = 20_000
_MAX_TABLE_BYTES = 1 << 22


@dataclass(frozen=True)
class JpegHeader:
    shape: Shape
    components: int
    block: Shape
    """The minimum coded unit."""
    streams: bool
    """Whether the first rows decode from the first bytes."""
    tables: bytes
    """All that a decoder needs before the scan, as the start of a JPEG."""
    scan_offset: int
    exif_span: tuple[int, int]
    """Offset and length."""
    index_span: tuple[int, int]
    """The same for the index of a multi-picture file."""
    xmp_span: tuple[int, int]
    is_arithmetic: bool
    has_luma_scans: bool
    """Whether it is progressive, and its first component is the luma."""
    luma_id: int
    height_offset: int
    """In `tables`."""
    restart_interval: int
    """In minimum coded units; 0 if there is none."""
    coding: bytes
    """The segments of the quantisation and the Huffman tables, as they lie in the file."""
    has_usual_codes: bool
    """Whether the Huffman tables have the size of the standard's, which hardware encoders use."""

    def resized(self, shape: Shape) -> "JpegHeader":
        """The header with another size in it, so that a decoder reads only a part."""
        at, sides = self.height_offset, shape[0].to_bytes(2) + shape[1].to_bytes(2)
        return replace(self, shape=shape, tables=self.tables[:at] + sides + self.tables[at + 4 :])


def read_jpeg_header(source: ByteSource, *, tolerant: bool = True) -> JpegHeader:
    """Unless `tolerant`, stray bytes between segments are damage."""
    tables = bytearray(b"\xff\xd8")
    coding: list[bytes] = []
    frame = b""
    spans: dict[bytes, tuple[int, int]] = {}
    offset, interval = 2, 0
    for _ in range(_MAX_STEPS):
        start = source.read(offset, 10)
        if len(start) < 4 or start[:2] == bytes((0xFF, _END_OF_IMAGE)):
            raise UnreadableError("damaged JPEG: it ends before its image data")
        marker, length = start[1], int.from_bytes(start[2:4])
        if start[0] != 0xFF or marker == 0xFF or marker in _BARE:
            if not tolerant and start[:2] != b"\xff\xff":
                break
            offset += _distance_to_marker(source, offset)
            continue
        if marker == _START_OF_SCAN:
            return _header(frame, bytes(tables), coding, offset, spans, interval)
        if marker in _NEEDED:
            segment = source.read(offset, 2 + length)
            tables += _without_quirks(segment)
            coding += [segment] if marker in (_HUFFMAN, _QUANTISATION) else []
            frame = segment if marker in _FRAMES and not frame else frame
            interval = int.from_bytes(segment[4:6]) if marker == _RESTART_INTERVAL else interval
        elif (label := start[1:2] + start[4:8]) in _METADATA:
            skipped = _METADATA[label]
            spans.setdefault(label, (offset + 4 + skipped, max(length - 2 - skipped, 0)))
        if len(tables) > _MAX_TABLE_BYTES:
            break
        offset += 2 + max(length, 2)
    raise UnreadableError("damaged JPEG: no image data among its segments")


def _without_quirks(segment: bytes) -> bytes:
    """libjpeg warns of an unknown JFIF version or Adobe transform, and then assumes these."""
    if segment[4:9] == b"JFIF\0" and len(segment) > 9:
        return segment[:9] + b"\x01" + segment[10:]
    if segment[4:9] == b"Adobe" and segment[15:16] > b"\x02":
        return segment[:15] + b"\x01" + segment[16:]
    return segment


def _distance_to_marker(source: ByteSource, offset: int) -> int:
    """Decoders pass over stray bytes between segments, so this does too."""
    ahead = source.read(offset + 1, 256)
    found = ahead.find(b"\xff")
    return 1 + (found if found >= 0 else len(ahead))


def _starts_with_luma(frame: bytes, tables: bytes) -> bool:
    """An Adobe segment or the components' names may say that they are red, green and blue."""
    is_named_ycbcr = frame[10::3] == b"\1\2\3" and not _ADOBE_RGB.search(tables)
    return frame[9] == 1 or is_named_ycbcr


def _header(
    frame: bytes,
    tables: bytes,
    coding: list[bytes],
    offset: int,
    spans: dict[bytes, tuple[int, int]],
    restart_interval: int,
) -> JpegHeader:
    if len(frame) < 13:
        raise UnreadableError("damaged JPEG: it has no frame header")
    if frame[4] != 8:
        raise UnreadableError(f"unsupported JPEG: {frame[4]} bits a sample")
    sampling = frame[11::3] if frame[9] > 1 else b"\x11"
    code_bytes = sum(len(each) - 4 for each in coding if each[1] == _HUFFMAN)
    return JpegHeader(
        shape=(int.from_bytes(frame[5:7]), int.from_bytes(frame[7:9])),
        components=frame[9],
        block=(
            8 * max(each & 15 or 1 for each in sampling),
            8 * max(each >> 4 or 1 for each in sampling),
        ),
        streams=frame[1] in _SEQUENTIAL_HUFFMAN,
        tables=tables,
        scan_offset=offset,
        exif_span=spans.get(_EXIF, (0, 0)),
        index_span=spans.get(_PICTURE_INDEX, (0, 0)),
        xmp_span=spans.get(_XMP, (0, 0)),
        is_arithmetic=frame[1] in _ARITHMETIC,
        has_luma_scans=frame[1] == _PROGRESSIVE_HUFFMAN and _starts_with_luma(frame, tables),
        luma_id=frame[10],
        height_offset=tables.find(frame) + 5,
        restart_interval=restart_interval,
        coding=b"".join(coding),
        has_usual_codes=code_bytes == _USUAL_CODE_BYTES,
    )
