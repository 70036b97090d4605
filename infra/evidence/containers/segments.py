"""Disk images that were split: image.E01, image.E02, ... or image.001, image.002, ..."""

import bisect
import itertools
import re
import string
from collections.abc import Iterator, Sequence

from infra.evidence.containers.base import DIRECTORY_READ, Content
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import ByteSource


def following_names(uri: str) -> Iterator[str]:
    """What the further segments would be called, if `uri` is named like a first one."""
    stem, _, suffix = uri.rpartition(".")
    if re.fullmatch(r"0{2,}[01]", suffix):
        yield from (
            f"{stem}.{number:0{len(suffix)}}" for number in itertools.count(int(suffix) + 1)
        )
    elif re.fullmatch(r"[EeSs]01", suffix):
        yield from (f"{stem}.{suffix[0]}{number:02}" for number in range(2, 100))
        letters = string.ascii_uppercase if suffix[0].isupper() else string.ascii_lowercase
        for ending in itertools.product(letters[letters.index(suffix[0]) :], letters, letters):
            yield f"{stem}.{''.join(ending)}"


def segments_of(content: Content) -> list[ByteSource]:
    """The first segment, and all that lie beside it."""
    siblings = map(content.open_sibling, following_names(content.uri))
    segments = [content.source]
    while (segment := next(siblings, None)) is not None:
        segments.append(segment)
    return [ReadAhead(each, DIRECTORY_READ) for each in segments]


class Joined:
    """Several sources, end to end."""

    def __init__(self, parts: Sequence[ByteSource]) -> None:
        self._parts = parts
        self._starts = [0, *itertools.accumulate(part.size for part in parts)]
        self.size = self._starts[-1]

    def read(self, offset: int, length: int) -> bytes:
        pieces = []
        stop = min(offset + length, self.size)
        while offset < stop:
            index = bisect.bisect_right(self._starts, offset) - 1
            end = min(stop, self._starts[index + 1])
            pieces.append(self._parts[index].read(offset - self._starts[index], end - offset))
            offset = end
        return b"".join(pieces)
