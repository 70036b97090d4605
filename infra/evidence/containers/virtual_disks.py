"""VHD, VHDX and VMDK, through the libyal libraries. A fixed VHD is a raw disk image."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from infra.evidence.containers.base import (
    DIRECTORY_READ,
    Container,
    ContainerFormat,
    Content,
    import_disk_library,
    unopened,
)
from infra.evidence.containers.disk import Disk
from infra.evidence.filesystems.base import StoredContent
from infra.evidence.findings import Finding, Kind
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import ByteSource, SourceFile
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError, library_errors

HAS_PARENT = "it holds only the changes to another disk: merge the two, and scan the result"
_DIFFERENCING_VHD = 4
_VMDK_EXTENT = re.compile(r"-(?:s\d{3}|f\d{3}|flat)(?=\.vmdk$)", re.IGNORECASE)


def _file(source: ByteSource) -> SourceFile:
    return SourceFile(ReadAhead(source, DIRECTORY_READ))


def _open_vhd(content: Content) -> Any:
    disk = import_disk_library("pyvhdi").file()
    disk.open_file_object(_file(content.source))
    if disk.disk_type == _DIFFERENCING_VHD:
        raise UnreadableError(HAS_PARENT)
    return disk


def _open_vmdk(content: Content) -> Any:
    disk = import_disk_library("pyvmdk").handle()
    disk.open_file_object(_file(content.source))
    if disk.parent_filename:
        raise UnreadableError(HAS_PARENT)
    is_whole = content.source.read(0, 4) == b"KDMV"
    extents = (
        [content.source]
        if is_whole
        else [_extent(content, each) for each in disk.extent_descriptors]
    )
    disk.open_extent_data_files_as_file_objects([_file(each) for each in extents])
    return disk


def _extent(content: Content, descriptor: Any) -> ByteSource:
    """Only from the descriptor's own folder, wherever it points."""
    name = re.split(r"[/\\]", descriptor.filename or "")[-1]
    extent = (
        content.open_sibling(f"{content.uri.rpartition('/')[0]}/{name}") if content.uri else None
    )
    if extent is None:
        raise UnreadableError(f"its extent {name} does not lie beside it")
    return extent


def decline_extent(head: bytes, content: Content) -> Finding | None:
    """A VMDK's extents are read through its descriptor."""
    descriptor = _VMDK_EXTENT.sub("", content.uri)
    if descriptor != content.uri and content.open_sibling(descriptor):
        return Finding(
            Kind.OTHER, reason="an extent of a VMDK disk: it is read with its descriptor"
        )
    if head.startswith(b"KDMV") and b"createType" not in head:
        return unopened("an extent of a VMDK disk whose descriptor is missing")
    return None


def _open(name: str, open_image: Callable[[Content], Any], content: Content) -> Container:
    with library_errors(name):
        image = open_image(content)
        medium = StoredContent(
            lambda at, length: image.read_buffer_at_offset(length, at), image.media_size
        )
    return Disk(medium, name, content.on_progress)


def _format(name: str, pattern: bytes, open_image: Callable[[Content], Any]) -> ContainerFormat:
    opener = partial(_open, name, open_image)
    return ContainerFormat(name, signature(pattern), opener, decline_extent, may_crash=True)


FORMATS = (
    _format("VHD disk", rb"conectix|vhdxfile", _open_vhd),
    _format("VMDK disk", rb"KDMV|COWD|# Disk Descriptor ?File", _open_vmdk),
)
