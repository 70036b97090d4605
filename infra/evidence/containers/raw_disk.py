"""A disk or a volume, byte for byte, in one file or in segments."""

from infra.evidence.containers.base import DIRECTORY_READ, Container, ContainerFormat, Content
from infra.evidence.containers.disk import Disk
from infra.evidence.containers.segments import joined_segments
from infra.evidence.containers.virtual_disks import decline_extent
from infra.evidence.filesystems.boot import read_boot
from infra.evidence.filesystems.partitions import has_partition_table
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import ByteSource

_LEAST_BYTES = 1 << 15  # a smaller file is at most a copy of a boot sector


def _open(content: Content) -> Container:
    medium = ReadAhead(joined_segments(content), DIRECTORY_READ)
    return Disk(medium, RAW_DISK.name, content.on_progress)


def _is_disk(head: bytes, source: ByteSource) -> bool:
    if source.size <= _LEAST_BYTES:
        return False
    return has_partition_table(head) or read_boot(head, source) is not None


RAW_DISK = ContainerFormat("disk image", _is_disk, _open, decline_extent, may_crash=True)
