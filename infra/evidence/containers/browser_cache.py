"""An entry of the cache of Chromium's browsers and Android's WebView. A step's place is (offset,).

The download lies between its address and a mark. Firefox puts it first, where it needs no opening.
"""

from collections.abc import Iterator

from infra.evidence.containers.base import (
    ContainerFormat,
    Content,
    Description,
    ListingOptions,
    Member,
)
from infra.evidence.containers.searching import find_all
from infra.evidence.keys import Step
from prnu_core.decoding.bytesource import ByteSource, Slice
from prnu_core.decoding.formats import open_picture
from prnu_core.errors import IsClipError, NotAnImageError, UnreadableError

_START = (0xFCFB6D1BA7725C30).to_bytes(8, "little")
_END_OF_STREAM = (0xF4FA6F45970D41D8).to_bytes(8, "little")
_HEADER_BYTES = 24


class CacheEntry:
    def __init__(self, content: Content) -> None:
        self._source = content.source

    def members(self, _: ListingOptions) -> Iterator[Member]:
        source = self._source
        start = _HEADER_BYTES + int.from_bytes(source.read(12, 4), "little")
        end = next(find_all(source, _END_OF_STREAM, start, source.size), source.size)
        if end > start:
            yield Member("body", Step(CACHE_ENTRY.name, end - start, (start,)))

    def open(self, step: Step) -> ByteSource:
        return Slice(self._source, step.place[0], step.size)

    def describe(self, step: Step) -> Description:
        return Description(f"offset {step.place[0]}")


def _needs_opening(head: bytes, source: ByteSource) -> bool:
    """One that is mostly a picture is tested as that picture, behind its stray bytes."""
    if not head.startswith(_START):
        return False
    try:
        open_picture(source)
    except (NotAnImageError, UnreadableError, IsClipError):
        return True
    return False


CACHE_ENTRY = ContainerFormat("browser cache entry", _needs_opening, CacheEntry, is_direct=True)
