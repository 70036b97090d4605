"""The container formats. A new one is a module with its `ContainerFormat`, and a line here."""

from infra.evidence.containers import (
    archives,
    carving,
    compressed,
    ewf,
    mail,
    pdf,
    qcow,
    raw_disk,
    sparse,
    tar,
    virtual_disks,
    zip,
)
from infra.evidence.containers.base import MAX_DEPTH, ContainerFormat, Content, unopened
from infra.evidence.containers.segments import first_segment
from infra.evidence.containers.unsupported import unsupported_by_head, unsupported_further_on
from infra.evidence.findings import Finding, Kind
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.signatures import HEAD_BYTES

DISKS = (ewf.E01, *virtual_disks.FORMATS, qcow.QCOW, sparse.ANDROID_SPARSE, raw_disk.RAW_DISK)
"""Their listings do their own carving, of the space that no file takes up."""

# The first that recognises a file opens it.
_IN_ORDER = (
    tar.TAR,
    zip.ZIP,
    *compressed.STREAMS,
    compressed.ANDROID_BACKUP,
    archives.RAR,
    *archives.OTHERS,
    *DISKS,
    pdf.PDF,
    *mail.FORMATS,
    *carving.FORMATS,
)
_LEAST_SEGMENT = 1 << 15  # looking for the first costs a request, and most files are small

FORMATS = {each.name: each for each in _IN_ORDER}


def recognise_container(content: Content, depth: int) -> Finding | None:
    """`depth` is the number of containers that it lies in."""
    source = content.source
    head = source.read(0, HEAD_BYTES)
    unsupported = unsupported_by_head(head)
    found = None if unsupported else _format_of(head, source)
    if found is None or found in compressed.STREAMS:  # an Apple disk image may start as one
        unsupported = unsupported or unsupported_further_on(source)
    if unsupported:
        return unopened(f"{unsupported}: camsift cannot open it; unpack it and scan the result")
    if found is None:
        return _as_later_segment(content)
    if declined := found.decline(head, content):
        return declined
    if depth >= MAX_DEPTH:
        return unopened(f"{found.name}: past the limit of {MAX_DEPTH} containers within each other")
    return Finding(Kind.CONTAINER, format=found.name)


def _format_of(head: bytes, source: ByteSource) -> ContainerFormat | None:
    return next((each for each in _IN_ORDER if each.recognise(head, source)), None)


def _as_later_segment(content: Content) -> Finding | None:
    if content.source.size < _LEAST_SEGMENT:
        return None
    first = first_segment(content) or zip.first_part(content)
    found = first and _format_of(first.read(0, HEAD_BYTES), first)
    if not found:
        return None
    return Finding(
        Kind.OTHER, reason=f"a later segment of a {found.name}: it is read with the first"
    )
