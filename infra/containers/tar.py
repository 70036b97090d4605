"""Plain TAR. A step's place is (offset of the content,)."""

import tarfile
from collections.abc import Iterator
from typing import IO, cast

from infra.containers.base import TAR, Member
from infra.findings import Finding, Kind
from infra.keys import Step
from prnu_core.bytesource import ByteSource, Slice, SourceFile
from prnu_core.errors import UnreadableError, library_errors


def list_tar(source: ByteSource) -> Iterator[Member]:
    file = cast(IO[bytes], SourceFile(source))
    with library_errors(TAR), tarfile.open(fileobj=file, mode="r:", encoding="utf-8") as archive:
        while entry := archive.next():
            archive.members.clear()  # type: ignore[attr-defined]  # it would keep every one
            if not entry.isdir():
                step = Step(TAR, entry.size, (entry.offset_data,))
                yield Member(entry.name.removeprefix("./"), step, finding=_special(entry))
        # tarfile takes a bad header for the end.
        if source.read(archive.offset, 1 << 14).strip(b"\0"):
            raise UnreadableError(f"damaged TAR: no valid header at byte {archive.offset:,}")


def open_tar_member(source: ByteSource, step: Step) -> ByteSource:
    return Slice(source, step.place[0], step.size)


def _special(entry: tarfile.TarInfo) -> Finding | None:
    if entry.issparse():
        return Finding(Kind.UNREADABLE, "a sparse TAR member, which is not supported")
    return None if entry.isreg() else Finding(Kind.OTHER, "a link or special file in a TAR")
