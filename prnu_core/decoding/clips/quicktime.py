"""What FFmpeg does not tell of a QuickTime or MP4 file, from the file's own boxes."""

import itertools
import math
import struct
from collections.abc import Iterator

from prnu_core.decoding.boxes import Box, boxes
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.numerics.shapes import Shape

_MEDIA = (b"moov", b"mdat", b"moof")
_MOST_LEADING = 16  # boxes before the first that holds media
_MOST_ENTRIES = 4096  # of an edit list, or of a list of sample descriptions


def leads_to_media(head: bytes, source: ByteSource) -> bool:
    """Whether the file is a chain of boxes that reaches a movie's, whichever box comes first."""
    if head[4:8] == b"ftyp" or not head[4:8].replace(b" ", b"").isalnum():
        return False
    if head[4:8] in _MEDIA:  # It may be cut, but in a text the size would be letters too.
        return not all(each in b"\t\n\r" or 32 <= each < 127 for each in head[:4])
    if int.from_bytes(head[:4]) >= source.size:
        return False
    leading = itertools.islice(boxes(source, 0, source.size), _MOST_LEADING)
    return any(box.kind in _MEDIA for box in leading)


def claimed_size(source: ByteSource) -> int:
    """Only boxes of media count, since a dashcam's closing text can look like a huge box."""
    ends = (box.end for box in boxes(source, 0, source.size) if box.kind in _MEDIA)
    return max(ends, default=0)


class Track:
    """One track of a movie. If the file has no such track, it has no edits and no shapes."""

    def __init__(self, source: ByteSource, number: int) -> None:
        self._source = source
        self._movie = self._find(Box(b"", 0, source.size), b"moov")
        tracks = (each for each in self._within(self._movie) if each.kind == b"trak")
        self._track = next((each for each in tracks if self._field(each, b"tkhd") == number), None)

    def played(self) -> list[tuple[float, float]]:
        """The stretches of the stored frames that the edit list plays, in the track's ticks."""
        edits = self._find(self._track, b"edts", b"elst")
        movie_rate = self._field(self._movie, b"mvhd")
        if edits is None or not movie_rate:
            return []
        scale = self._field(self._track, b"mdia", b"mdhd") / movie_rate
        header = self._source.read(edits.start, 8)
        entry = struct.Struct(">Qq4x" if header[:1] == b"\1" else ">Ii4x")
        count = min(int.from_bytes(header[4:]), _MOST_ENTRIES)
        table = self._source.read(edits.start + 8, count * entry.size)
        entries = entry.iter_unpack(table[: len(table) - len(table) % entry.size])
        # A negative start is a pause, and a length of zero plays to the end.
        return [
            (start, start + (length * scale or math.inf)) for length, start in entries if start >= 0
        ]

    def shapes(self) -> list[Shape]:
        """The size of the frames in each of the track's sample descriptions."""
        table = self._find(self._track, b"mdia", b"minf", b"stbl", b"stsd")
        entries = boxes(self._source, table.start + 8, table.end) if table else iter(())
        sizes = (
            self._source.read(each.start + 24, 4)
            for each in itertools.islice(entries, _MOST_ENTRIES)
        )
        return [(int.from_bytes(each[2:]), int.from_bytes(each[:2])) for each in sizes]

    def _field(self, box: Box | None, *path: bytes) -> int:
        """The number that follows the two dates of a header: a track's id, or ticks a second."""
        header = self._find(box, *path)
        content = self._source.read(header.start, 24) if header else b""
        return int.from_bytes(content[20:24] if content[:1] == b"\1" else content[12:16])

    def _find(self, box: Box | None, *path: bytes) -> Box | None:
        for kind in path:
            box = next((each for each in self._within(box) if each.kind == kind), None)
        return box

    def _within(self, box: Box | None) -> Iterator[Box]:
        return boxes(self._source, box.start, box.end) if box else iter(())
