"""Windows' shadow copies of an NTFS volume, such as restore points, through libvshadow."""

import uuid
from bisect import bisect_left
from collections.abc import Callable

from infra.evidence.containers.base import import_disk_library
from infra.evidence.filesystems.base import Span, StoredContent
from prnu_core.decoding.bytesource import ByteSource, SourceFile
from prnu_core.errors import UnreadableError, library_errors

_HEADER, _CATALOGUE = 0x1E00, slice(48, 56)
_SIGNATURE = uuid.UUID("3808876b-c176-4e48-b7ae-04046e6cc752").bytes_le
_BLOCK = 1 << 14
_NAME = "shadow copy"


def has_shadow_copies(volume: ByteSource) -> bool:
    header = volume.read(_HEADER, _CATALOGUE.stop)
    return header.startswith(_SIGNATURE) and any(header[_CATALOGUE])


class ShadowCopies:
    def __init__(self, volume: ByteSource, offset: int) -> None:
        """`offset` is the volume's on its disk."""
        self._offset = offset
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
            blocks = self._copies.get_store(index).blocks
            saved = sorted(self._offset + block.original_offset for block in blocks)

        def may_differ(span: Span) -> bool:
            start, length = span
            return bisect_left(saved, start - _BLOCK + 1) < bisect_left(saved, start + length)

        return may_differ
