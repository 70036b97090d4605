"""Whole pictures and clips among bytes that nothing describes. A step's place is (offset,)."""

from collections.abc import Callable, Iterator

from msgspec.structs import replace

from infra.evidence.containers.base import (
    DIRECTORY_READ,
    MAX_DEPTH,
    ContainerFormat,
    Content,
    Description,
    ListingOptions,
    Member,
)
from infra.evidence.containers.browser_cache import CACHE_ENTRY
from infra.evidence.containers.in_picture import IN_PICTURE
from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Step
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import ByteSource, Slice
from prnu_core.decoding.extents import search
from prnu_core.decoding.signatures import UNKNOWN_FORMAT

MIN_CARVED_BYTES = 1 << 12
"""A smaller picture is an icon, and programs hold thousands."""


def carve(
    source: ByteSource, start: int, stop: int, kind: str, on_progress: Callable[[], None]
) -> Iterator[Member]:
    """Those that begin between the two offsets."""
    for found in search(ReadAhead(source, DIRECTORY_READ), start, stop, on_progress):
        if found.size >= MIN_CARVED_BYTES:
            step = Step(kind, found.size, (found.offset,))
            yield Member(f"offset-{found.offset}.{found.suffix}", step)


def is_worth_carving(finding: Finding, content: Content, depth: int) -> bool:
    """Whether it is a file that was not read, and holds at least one picture."""
    is_unread = finding.kind is Kind.UNREADABLE or finding.reason == UNKNOWN_FORMAT
    if not is_unread or depth >= MAX_DEPTH:
        return False
    return next(CarvedFile(content).members(ListingOptions()), None) is not None


def to_carve(finding: Finding) -> Finding:
    """The file as one whose pictures are yet to be listed. It keeps why it was not read."""
    reason = "" if finding.kind is Kind.OTHER else finding.reason
    return replace(finding, kind=Kind.CONTAINER, format=CARVED.name, reason=reason)


class CarvedFile:
    def __init__(self, content: Content) -> None:
        self._content = content

    def members(self, _: ListingOptions) -> Iterator[Member]:
        source = self._content.source
        return carve(source, 0, source.size, CARVED.name, self._content.on_progress)

    def open(self, step: Step) -> ByteSource:
        return Slice(self._content.source, step.place[0], step.size)

    def describe(self, step: Step) -> Description:
        return Description(f"offset {step.place[0]}")


CARVED = ContainerFormat("carved file", lambda *_: False, CarvedFile, is_direct=True)
FORMATS = (CACHE_ENTRY, IN_PICTURE, CARVED)
