"""The medium inside an E01 image, through libewf."""

import hashlib

from infra.evidence.containers.base import (
    DIRECTORY_READ,
    Container,
    ContainerFormat,
    Content,
    import_disk_library,
)
from infra.evidence.containers.disk import Disk
from infra.evidence.containers.segments import following_names, segments_named
from infra.evidence.findings import Finding, Kind
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import SourceFile
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError, library_errors

_CHUNK = 1 << 22
_TAIL = 512  # holds the descriptor of the last section


class EwfMedium:
    def __init__(self, content: Content) -> None:
        pyewf = import_disk_library("pyewf")
        found = segments_named(content, following_names(content.uri))
        segments = [ReadAhead(each, DIRECTORY_READ) for each in found]
        last = segments[-1]
        if b"done" not in last.read(max(last.size - _TAIL, 0), _TAIL):  # libewf would give zeros
            raise UnreadableError(f"it is truncated, or segment {len(segments) + 1} is missing")
        self._files = [SourceFile(segment) for segment in segments]  # libewf only borrows them
        self._handle = pyewf.handle()
        with library_errors("E01 image"):
            self._handle.open_file_objects(self._files)
            self.size: int = self._handle.get_media_size()

    def read(self, offset: int, length: int) -> bytes:
        length = min(length, self.size - offset)
        if length <= 0:
            return b""
        with library_errors("E01 image"):
            content: bytes = self._handle.read_buffer_at_offset(length, offset)
        return content

    def failed_hashes(self) -> list[str]:
        """The stored hashes that the medium does not have. A corrupt chunk shows only here."""
        stored = {
            name.lower(): value.lower()
            for name, value in self._handle.get_hash_values().items()
            if name.lower() in hashlib.algorithms_guaranteed
        }
        if not stored:
            raise UnreadableError("the E01 image stores no hash")
        digests = {name: hashlib.new(name, usedforsecurity=False) for name in stored}
        for offset in range(0, self.size, _CHUNK):
            chunk = self.read(offset, _CHUNK)
            for digest in digests.values():
                digest.update(chunk)
        return [name for name, digest in digests.items() if digest.hexdigest() != stored[name]]


def _decline(head: bytes, _: Content) -> Finding | None:
    segment = int.from_bytes(head[9:11], "little")
    if segment == 1:
        return None
    return Finding(
        Kind.OTHER, reason=f"segment {segment} of an E01 image: it is read with the first"
    )


def _open(content: Content) -> Container:
    return Disk(EwfMedium(content), E01.name, content.on_progress)


E01 = ContainerFormat("E01 image", signature(rb"EVF\t\r\n\xff\0"), _open, _decline, may_crash=True)
