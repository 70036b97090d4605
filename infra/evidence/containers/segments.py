"""Files that were split into segments, such as image.E01, image.001 or image.aa and those after."""

import bisect
import itertools
import re
import string
from collections.abc import Iterable, Iterator, Sequence

from infra.evidence.containers.base import Content
from prnu_core.decoding.bytesource import ByteSource

_MOST_SEGMENTS = 10_000
_COUNTERS = [
    re.compile(pattern)
    for pattern in (
        r"(?:(?<=[._-])|(?<=\.dd)|(?<=\.img)|(?<=\.raw)|(?<=part)|(?<=^x))[0-9]{1,6}$",
        r"(?<=[._-])[a-z]{2}$|(?<=[._-])a[a-z]{2,3}$|(?<=^x)[a-z]{2}$",  # as split(1) names them
        r"(?<=[._-])[0-9]{3,6}(?=\.(?:dd|img|raw|bin)$)",
    )
]


def following_names(uri: str) -> Iterator[str]:
    """What the further segments would be called, if `uri` is named like a first one."""
    stem, _, suffix = uri.rpartition(".")
    if re.fullmatch(r"[EeSs]01", suffix):
        yield from (f"{stem}.{suffix[0]}{number:02}" for number in range(2, 100))
        letters = string.ascii_uppercase if suffix[0].isupper() else string.ascii_lowercase
        for ending in itertools.product(letters[letters.index(suffix[0]) :], letters, letters):
            yield f"{stem}.{''.join(ending)}"
    elif uri in first_names(uri):
        before, counter, after = _split(uri)
        if counter.isdigit():
            numbers = itertools.count(int(counter) + 1)
            yield from (f"{before}{number:0{len(counter)}}{after}" for number in numbers)
        else:
            endings = itertools.product(string.ascii_lowercase, repeat=len(counter))
            yield from (before + "".join(each) for each in itertools.islice(endings, 1, None))


def first_names(uri: str) -> list[str]:
    """What the first segment may be called, if `uri` is named like any segment."""
    before, counter, after = _split(uri)
    if counter.isdigit():
        return [f"{before}{first:0{len(counter)}}{after}" for first in (0, 1)]
    return [before + "a" * len(counter)] if counter else []


def _split(uri: str) -> tuple[str, str, str]:
    """Around the counter, which is empty if there is none."""
    folder, slash, name = uri.rpartition("/")
    for pattern in _COUNTERS:
        if found := pattern.search(name):
            return folder + slash + name[: found.start()], found[0], name[found.end() :]
    return uri, "", ""


def segments_named(content: Content, names: Iterable[str]) -> list[ByteSource]:
    """The content, and each of these that lies beside it, up to the first that does not."""
    segments = [content.source]
    for name in names:
        if (segment := content.open_sibling(name)) is None:
            break
        segments.append(segment)
    return segments


def joined_segments(content: Content) -> ByteSource:
    """The content, with the segments that follow it if it was simply cut into pieces."""
    first, *others = segments_named(content, following_names(content.uri))
    start = first.read(0, 4) if others else b""
    if not others or (any(start) and others[0].read(0, 4) == start):  # as in log.1 and log.2
        return first
    return Joined([first, *others])


def first_segment(content: Content) -> ByteSource | None:
    """If the content is named like a later segment, and the one before it lies beside it."""
    for name in first_names(content.uri):
        first = content.open_sibling(name) if name != content.uri else None
        if first is None:
            continue
        earlier = [name, *itertools.islice(following_names(name), _MOST_SEGMENTS)]
        if content.uri in earlier and content.open_sibling(earlier[earlier.index(content.uri) - 1]):
            return first
    return None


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
