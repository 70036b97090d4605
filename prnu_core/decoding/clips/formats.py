"""The kinds of video file, by their signatures, and how long each says that it is."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from prnu_core.decoding.bytesource import ByteSource, Slice
from prnu_core.decoding.clips import quicktime, transport
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.decoding.signatures import HEAD_BYTES
from prnu_core.errors import IsClipError

_SEGMENT = b"\x18\x53\x80\x67"
# Eight packets of a transport stream, each behind its sync byte, of which the first is a table.
_TABLE_FIRST = rb"(?:.{4})?G@[\0\x11].{185}(?:(?:.{4})?G.{187}){7}"
# The header of a program stream's pack, by MPEG-2 or by MPEG-1, and the start of what it holds.
_PACK = rb"\0\0\x01\xba(?:[\x44-\x7f].{8}[\xf8-\xff].{0,7}|[\x21-\x2f].{7})\0\0\x01[\xbb-\xef]"
# The parameter sets that come before a key frame. H.264's first names a profile and a level.
_H264_SETS = rb"\0\0\x01['Gg][,BMSVXdnvz\x80\xf4].[\x09-\x3e].{2,400}?\0\0\x01[(Hh]"
_HEVC_SETS = rb"\0\0\x01\x40\x01..\xff\xff.{8,400}?\0\0\x01\x42\x01"
_MXF_HEADER = rb"\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02\x01\x01\x02"
_DAV_FRAME = rb"DHAV[\xf0\xf1\xfc\xfd].{10}\0"  # The last byte is the highest of its length.
_UNIT_FIRST = re.compile(rb"\0\0\0?\x01[\x01\x02\x06\x09\x21\x41\x46\x4e\x61]")
_MOST_BEFORE_SETS = 1 << 20


def _of_riff(source: ByteSource) -> int:
    return 8 + int.from_bytes(source.read(4, 4), "little")


def _of_matroska(source: ByteSource) -> int:
    head = source.read(0, 256)
    start = head.find(_SEGMENT) + len(_SEGMENT)
    width = 9 - head[start : start + 1].ljust(1, b"\1")[0].bit_length()
    unknown = (1 << 7 * width) - 1  # as a live recording leaves it
    size = int.from_bytes(head[start : start + width]) & unknown
    return 0 if size == unknown or start < len(_SEGMENT) else start + width + size


class Seeking(Enum):
    BY_TIME = auto()
    BY_BYTE = auto()
    """For a format with no index, whose times start again where recordings were joined."""
    BY_COUNT = auto()
    """For a format with no index and no times to rely on. Its frames have to be counted."""


@dataclass(frozen=True)
class ClipFormat:
    name: str
    demuxer: str
    """FFmpeg's. It is never left to guess one, since some open other files and addresses."""
    signature: bytes
    claimed_size: Callable[[ByteSource], int] = lambda _: 0
    seeking: Seeking = Seeking.BY_TIME
    mark: bytes | None = None
    """A pattern that shows the format even behind other bytes, such as a recorder's own header."""


def _stream(name: str, demuxer: str, signature: bytes, mark: bytes | None = None) -> ClipFormat:
    return ClipFormat(name, demuxer, signature, seeking=Seeking.BY_COUNT, mark=mark)


# Any ISO media file that is no picture, and not sound alone.
MP4 = ClipFormat("MP4", "mov", rb".{4}ftyp(?!M4[ABP] )", quicktime.claimed_size)
_TRANSPORT = ClipFormat("MPEG-TS", "mpegts", _TABLE_FIRST, transport.claimed_size, Seeking.BY_BYTE)
_BARE = (
    _stream("H.264", "h264", rb"\0?" + _H264_SETS, _H264_SETS),
    _stream("HEVC", "hevc", rb"\0?" + _HEVC_SETS, _HEVC_SETS),
)
# The bare streams come last, since the other formats hold them.
_FORMATS = (
    MP4,
    ClipFormat("Matroska", "matroska", rb"\x1a\x45\xdf\xa3", _of_matroska),
    ClipFormat("AVI", "avi", rb"RIFF.{4}(?:AVI[ X\x19]|AMV )", _of_riff),
    _TRANSPORT,
    ClipFormat("MPEG-PS", "mpeg", rb"\0\0\x01\xba", seeking=Seeking.BY_BYTE, mark=_PACK),
    # Hikvision's header comes before a program stream, or now and then a transport stream.
    ClipFormat("IMKH", "mpeg", rb"IMKH[\0-\x08](?!.{35}G)", seeking=Seeking.BY_BYTE),
    ClipFormat("FLV", "flv", rb"FLV\x01"),
    ClipFormat("ASF", "asf", rb"\x30\x26\xb2\x75\x8e\x66"),
    ClipFormat("MXF", "mxf", _MXF_HEADER, mark=_MXF_HEADER),
    ClipFormat("Ogg", "ogg", rb"OggS\0\x02.{21,600}?(?:\x80theora|OVP80|\x01video\0)"),
    ClipFormat("RealMedia", "rm", rb"\.RMF\0\0"),
    ClipFormat("DV", "dv", rb"\x1f\x07\0[\x3f\xbf].{76}\x3f\x07\0"),
    ClipFormat("IVF", "ivf", rb"DKIF\0\0"),
    ClipFormat("NUT", "nut", rb"nut/multimedia container\0"),
    ClipFormat("WTV", "wtv", rb"\xb7\xd8\x00\x20\x37\x49\xda\x11\xa6\x4e"),
    ClipFormat("GXF", "gxf", rb"\0{4}\x01\xbc.{4}\0{4}\xe1\xe2"),
    ClipFormat("Y4M", "yuv4mpegpipe", rb"YUV4MPEG2 [WH]\d"),
    _stream("DAV", "dhav", rb"DAHUA.{1019}DHAV|" + _DAV_FRAME, _DAV_FRAME),
    _stream("MPEG video", "mpegvideo", rb"\0\0\x01\xb3"),
    _stream("MPEG-4 video", "m4v", rb"\0\0\x01\xb0.\0\0\x01[\xb2\xb5]"),
    _stream("H.263", "h263", rb"\0\0\x80\x02[\x04\x08\x0c\x10\x14][\x01-\x1f][^\0]{2}"),
    _stream("AV1", "obu", rb"\x12\0\x0a[\x08-\x20].{8,32}?[\x2a\x32]"),
    *_BARE,
)
_ANY = re.compile(b"|".join(b"(%b)" % each.signature for each in _FORMATS), re.DOTALL)
_MARKS = {each: re.compile(each.mark, re.DOTALL) for each in _FORMATS if each.mark}


def find_clip(source: ByteSource) -> tuple[ClipFormat, ByteSource] | None:
    """The file's format, and the file without any junk at its start.

    An archive can look like a clip behind junk, so rule those out first.
    """
    head = source.read(0, HEAD_BYTES)
    if found := _format_at_start(head, source):
        return found, source
    if (start := transport.find_start(head, source)) is not None:
        return _TRANSPORT, Slice(source, start, source.size)
    if marked := _find_mark(head, source, tuple(_MARKS)):
        return marked
    if _UNIT_FIRST.match(head):  # A piece of a bare stream can start long before a key frame.
        return _find_mark(source.read(0, _MOST_BEFORE_SETS), source, _BARE)
    return None


def _format_at_start(head: bytes, source: ByteSource) -> ClipFormat | None:
    if (found := _ANY.match(head)) and found.lastindex:
        return _FORMATS[found.lastindex - 1]
    return MP4 if quicktime.leads_to_media(head, source) else None


def _find_mark(
    window: bytes, source: ByteSource, formats: tuple[ClipFormat, ...]
) -> tuple[ClipFormat, ByteSource] | None:
    for each in formats:
        if found := _MARKS[each].search(window):
            return each, Slice(source, found.start(), source.size)
    return None


def _refuse(_: ByteSource) -> Picture:
    raise IsClipError("a video, and not a still picture")


VIDEO = PictureFormat(
    lambda head, source: _format_at_start(head, source) is not None, _refuse, max_bytes=None
)
