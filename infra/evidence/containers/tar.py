"""Plain TAR. A step's place is (offset of the content,)."""

import tarfile
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import IO, cast

from infra.evidence.containers.base import (
    DIRECTORY_READ,
    ContainerFormat,
    Content,
    Description,
    ListingOptions,
    Member,
    unreadable,
)
from infra.evidence.containers.segments import joined_segments
from infra.evidence.containers.streams import TimesByOffset
from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Step
from infra.evidence.stores.buffering import ReadAhead
from infra.evidence.times import (
    ACCESSED,
    CHANGED,
    CREATED,
    MODIFIED,
    SECOND,
    Times,
    as_times,
)
from prnu_core.decoding.bytesource import ByteSource, Slice, SourceFile
from prnu_core.errors import UnreadableError, library_errors

_BLOCK = 512
_MOST_PADDING = 1 << 22
_TIME_FIELDS = {
    MODIFIED: "mtime",
    ACCESSED: "atime",
    CHANGED: "ctime",
    CREATED: "LIBARCHIVE.creationtime",
}


class TarArchive:
    def __init__(self, content: Content) -> None:
        self._source = joined_segments(content)
        self._times = TimesByOffset(tar_times(ReadAhead(self._source, DIRECTORY_READ)))

    def members(self, _: ListingOptions) -> Iterator[Member]:
        return list_tar(ReadAhead(self._source, DIRECTORY_READ), TAR.name)

    def open(self, step: Step) -> ByteSource:
        return Slice(self._source, step.place[0], step.size)

    def describe(self, step: Step) -> Description:
        return Description(f"offset {step.place[0]}", self._times.at(step.place[0]))


def list_tar(source: ByteSource, kind: str) -> Iterator[Member]:
    for entry in _entries(source):
        step = Step(kind, max(entry.size, 0), (entry.offset_data,))
        yield Member(entry.name.removeprefix("./"), step, finding=_special(entry))


def tar_times(source: ByteSource) -> Iterator[tuple[int, Times]]:
    """With the offset of each member's content."""
    for entry in _entries(source):
        stored: dict[str, float | str] = {"mtime": entry.mtime, **entry.pax_headers}
        nanoseconds = {}
        for name, field in _TIME_FIELDS.items():
            with suppress(KeyError, ValueError, ArithmeticError):
                nanoseconds[name] = int(Decimal(stored[field]) * SECOND)
        yield entry.offset_data, as_times(nanoseconds)


def _entries(source: ByteSource) -> Iterator[tarfile.TarInfo]:
    """It only moves on in `source`. Archives that were joined end to end are all listed."""
    start: int | None = 0
    while start is not None:
        file = SourceFile(source)
        file.seek(start)
        with (
            library_errors("TAR"),
            tarfile.open(fileobj=cast(IO[bytes], file), mode="r:", encoding="utf-8") as archive,
        ):
            while entry := archive.next():
                archive.members.clear()  # type: ignore[attr-defined]  # it would keep every one
                if not entry.isdir():
                    yield entry
        start = _next_archive(source, archive.offset)


def _next_archive(source: ByteSource, end: int) -> int | None:
    """tarfile takes a bad or missing header for the end."""
    for start in range(end, end + _MOST_PADDING, _BLOCK):
        block = source.read(start, _BLOCK)
        if not block and start == end:
            raise UnreadableError("truncated TAR: it lacks its end")
        if not block:
            break
        if block.strip(b"\0"):
            if start == end or not is_tar(block, source):
                raise UnreadableError(f"damaged TAR: no valid header at byte {start:,}")
            return start
    return None


def _special(entry: tarfile.TarInfo) -> Finding | None:
    if entry.issparse():
        return unreadable("a sparse TAR member, which is not supported")
    return None if entry.isreg() else Finding(Kind.OTHER, reason="a link or special file in a TAR")


def is_tar(head: bytes, _: ByteSource) -> bool:
    """The oldest kind has no signature, but each has its header's checksum."""
    if head[257:262] == b"ustar":
        return True
    digits = head[148:156].strip(b" \0")
    if len(head) < _BLOCK or not digits or digits.strip(b"01234567"):
        return False
    return int(digits, 8) == sum(head[:148]) + sum(b" " * 8) + sum(head[156:_BLOCK])


TAR = ContainerFormat("TAR", is_tar, TarArchive, is_direct=True)
