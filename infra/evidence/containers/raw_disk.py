"""A disk or a volume, byte for byte, in one file or in numbered segments."""

from infra.evidence.containers.base import Container, ContainerFormat, Content
from infra.evidence.containers.segments import Joined, segments_of
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.errors import missing_extra

_ISO_9660_OFFSET = 32769


def open_disk(medium: ByteSource, kind: str) -> Container:
    try:
        from infra.evidence.containers.disk import Disk
    except ImportError as error:
        raise missing_extra("a disk image", "disk") from error
    return Disk(medium, kind)


def _open(content: Content) -> Container:
    return open_disk(Joined(segments_of(content)), RAW_DISK.name)


def _is_disk(head: bytes, source: ByteSource) -> bool:
    if source.size <= _ISO_9660_OFFSET:  # too small for a disk: at most a copy of a boot sector
        return False
    if _is_boot_sector(head) or _is_ext(head):
        return True
    return head[:512] == bytes(512) and source.read(_ISO_9660_OFFSET, 5) == b"CD001"


def _is_boot_sector(head: bytes) -> bool:
    """Two bytes alone would take one file in 65,536 for a disk."""
    if head[510:512] != b"\x55\xaa":
        return False
    if head[3:8] in (b"NTFS ", b"EXFAT") or b"FAT" in (head[54:57], head[82:85]):
        return True
    partitions = [head[start : start + 16] for start in range(446, 510, 16)]
    return all(each[0] in (0, 0x80) for each in partitions) and any(each[4] for each in partitions)


def _is_ext(head: bytes) -> bool:
    return head[1080:1082] == b"\x53\xef" and int.from_bytes(head[1048:1052], "little") <= 6


RAW_DISK = ContainerFormat("disk image", _is_disk, _open, may_crash=True)
