"""Windows' shadow copies of an NTFS volume, such as restore points, through libvshadow."""

import struct
import uuid
from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import Any

from infra.evidence.containers.base import import_disk_library
from infra.evidence.filesystems.base import Span, StoredContent
from prnu_core.decoding.bytesource import ByteSource, SourceFile
from prnu_core.errors import UnreadableError, library_errors

_HEADER, _CATALOGUE = 0x1E00, slice(48, 56)
_NEXT_BLOCK, _ENTRIES = slice(40, 48), 128  # within a block of the catalogue or of a list
_CATALOGUE_ENTRY, _SAVED_BLOCK = struct.Struct("<QQ16s96x"), struct.Struct("<Q24s")
_LOCATION = 3  # the kind of catalogue entry that says where a copy's list of blocks is
_SIGNATURE = uuid.UUID("3808876b-c176-4e48-b7ae-04046e6cc752").bytes_le
_BLOCK = 1 << 14
_NAME = "shadow copy"


def has_shadow_copies(volume: ByteSource) -> bool:
    header = volume.read(_HEADER, _CATALOGUE.stop)
    return header.startswith(_SIGNATURE) and any(header[_CATALOGUE])


class ShadowCopies:
    def __init__(self, volume: ByteSource, offset: int) -> None:
        """`offset` is the volume's on its disk."""
        self._volume, self._offset = volume, offset
        self._copies = import_disk_library("pyvshadow").volume()
        with library_errors(_NAME):
            self._copies.open_file_object(SourceFile(volume))
            self.count = int(self._copies.number_of_stores)

    def open(self, index: int) -> ByteSource:
        with library_errors(_NAME):
            store = self._copies.get_store(index)
            if not store.has_in_volume_data():
                raise UnreadableError("its content is kept on another volume")
            size = store.volume_size
        return StoredContent(lambda at, length: store.read_buffer_at_offset(length, at), size)

    def changes(self, index: int) -> Callable[[Span], bool]:
        """Windows saves a block in the latest copy before it first overwrites that block."""
        with library_errors(_NAME):
            identifier = uuid.UUID(self._copies.get_store(index).identifier).bytes_le
        saved = sorted(self._offset + at for at in self._saved_blocks(identifier))

        def may_differ(span: Span) -> bool:
            start, length = span
            return bisect_left(saved, start - _BLOCK + 1) < bisect_left(saved, start + length)

        return may_differ

    def _saved_blocks(self, identifier: bytes) -> Iterator[int]:
        """libvshadow lists these too, but in a time that grows with the square of their number."""
        header = self._volume.read(_HEADER, _CATALOGUE.stop)
        catalogue = self._entries(int.from_bytes(header[_CATALOGUE], "little"), _CATALOGUE_ENTRY)
        for kind, first, owner in catalogue:
            if (kind, owner) == (_LOCATION, identifier):
                return (at for at, rest in self._entries(first, _SAVED_BLOCK) if at or any(rest))
        raise UnreadableError("its list of blocks is missing")

    def _entries(self, offset: int, entry: struct.Struct) -> Iterator[tuple[Any, ...]]:
        """Those of a chain of blocks."""
        passed = set()
        while offset:
            block = self._volume.read(offset, _BLOCK)
            if offset in passed or len(block) < _BLOCK or not block.startswith(_SIGNATURE):
                raise UnreadableError("its list of blocks is damaged")
            passed.add(offset)
            yield from entry.iter_unpack(block[_ENTRIES:])
            offset = int.from_bytes(block[_NEXT_BLOCK], "little")
