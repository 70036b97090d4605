"""Plain TAR. A step's place is (offset of the content,)."""

import tarfile
from collections.abc import Iterator
from typing import IO, cast

from infra.evidence.containers.base import DIRECTORY_READ, ContainerFormat, Content, Member
from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Step
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import ByteSource, Slice, SourceFile
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError, library_errors


class TarArchive:
    def __init__(self, content: Content) -> None:
        self._source = content.source

    def members(self, name_encoding: str) -> Iterator[Member]:
        source = ReadAhead(self._source, DIRECTORY_READ)
        file = cast(IO[bytes], SourceFile(source))
        with (
            library_errors("TAR"),
            tarfile.open(fileobj=file, mode="r:", encoding="utf-8") as archive,
        ):
            while entry := archive.next():
                archive.members.clear()  # type: ignore[attr-defined]  # it would keep every one
                if not entry.isdir():
                    step = Step(TAR.name, entry.size, (entry.offset_data,))
                    yield Member(entry.name.removeprefix("./"), step, finding=_special(entry))
            # tarfile takes a bad header for the end.
            if source.read(archive.offset, 1 << 14).strip(b"\0"):
                raise UnreadableError(f"damaged TAR: no valid header at byte {archive.offset:,}")

    def open(self, step: Step) -> ByteSource:
        return Slice(self._source, step.place[0], step.size)


def _special(entry: tarfile.TarInfo) -> Finding | None:
    if entry.issparse():
        return Finding(Kind.UNREADABLE, reason="a sparse TAR member, which is not supported")
    return None if entry.isreg() else Finding(Kind.OTHER, reason="a link or special file in a TAR")


TAR = ContainerFormat("TAR", signature(rb".{257}ustar"), TarArchive, is_direct=True)
