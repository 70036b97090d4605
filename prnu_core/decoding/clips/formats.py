"""The kinds of video file, by their signatures, and how long each says that it is."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from prnu_core.decoding.boxes import boxes
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.errors import IsClipError

_SEGMENT = b"\x18\x53\x80\x67"
_TRANSPORT_PACKETS = (188, 192)
# Eight packets, each behind its sync byte: a table and any others, or all of them sound and plain.
_TABLE_FIRST = rb"(?:.{4})?G@[\0\x11].{185}(?:(?:.{4})?G.{187}){7}"
_PLAIN_PACKETS = rb"(?:(?:.{4})?G[\0-\x7f].[\x10-\x3f].{184}){8}"


def _of_boxes(source: ByteSource) -> int:
    return max((box.end for box in boxes(source, 0, source.size)), default=0)


def _of_riff(source: ByteSource) -> int:
    return 8 + int.from_bytes(source.read(4, 4), "little")


def _of_matroska(source: ByteSource) -> int:
    head = source.read(0, 256)
    start = head.find(_SEGMENT) + len(_SEGMENT)
    width = 9 - head[start : start + 1].ljust(1, b"\1")[0].bit_length()
    unknown = (1 << 7 * width) - 1  # as a live recording leaves it
    size = int.from_bytes(head[start : start + width]) & unknown
    return 0 if size == unknown or start < len(_SEGMENT) else start + width + size


def _of_transport_stream(source: ByteSource) -> int:
    return min(-(-source.size // each) * each for each in _TRANSPORT_PACKETS)


@dataclass(frozen=True)
class ClipFormat:
    name: str
    demuxer: str
    """FFmpeg's. It is never left to guess one, since some open other files and addresses."""
    signature: bytes
    claimed_size: Callable[[ByteSource], int] = lambda _: 0
    has_index: bool = True


_TRANSPORT = ClipFormat("MPEG-TS", "mpegts", _TABLE_FIRST, _of_transport_stream, has_index=False)
_FORMATS = (
    # Any ISO media file that is no picture, and not sound alone.
    ClipFormat("MP4", "mov", rb".{4}ftyp(?!M4[ABP] )|\0.{3}(?:moov|mdat|wide)", _of_boxes),
    ClipFormat("Matroska", "matroska", rb"\x1a\x45\xdf\xa3", _of_matroska),
    ClipFormat("AVI", "avi", rb"RIFF.{4}AVI ", _of_riff),
    _TRANSPORT,
    ClipFormat("MPEG-PS", "mpeg", rb"\0\0\x01\xba", has_index=False),
    ClipFormat("MPEG video", "mpegvideo", rb"\0\0\x01\xb3"),
    ClipFormat("FLV", "flv", rb"FLV\x01"),
    ClipFormat("ASF", "asf", rb"\x30\x26\xb2\x75\x8e\x66"),
)
_ANY = re.compile(b"|".join(b"(%b)" % each.signature for each in _FORMATS), re.DOTALL)
_LOST_START = re.compile(rb".{0,191}?" + _PLAIN_PACKETS, re.DOTALL)


def clip_format(head: bytes) -> ClipFormat | None:
    """A transport stream may start anywhere, as a recovered piece of one does."""
    if (found := _ANY.match(head)) and found.lastindex:
        return _FORMATS[found.lastindex - 1]
    return _TRANSPORT if _LOST_START.match(head) else None


def _refuse(_: ByteSource) -> Picture:
    raise IsClipError("a video, and not a still picture")


VIDEO = PictureFormat(lambda head, _: bool(_ANY.match(head)), _refuse, max_bytes=None)
