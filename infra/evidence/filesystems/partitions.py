"""A disk's partitions, whatever the size of its sectors."""

from infra.evidence.filesystems.base import Span
from infra.evidence.filesystems.boot import read_boot
from prnu_core.decoding.bytesource import ByteSource, Slice
from prnu_core.decoding.signatures import HEAD_BYTES

_SMALL, _LARGE = 512, 4096


def has_partition_table(head: bytes) -> bool:
    """The boot signature alone would take one file in 65,536 for a disk."""
    if head[512:520] == b"EFI PART" or head[:2] + head[512:514] == b"ERPM":
        return True
    entries = [head[start : start + 16] for start in range(446, 510, 16)]
    is_signed = head[510:512] == b"\x55\xaa"
    return (
        is_signed
        and all(each[0] in (0, 0x80) for each in entries)
        and any(each[4] for each in entries)
    )


def find_partitions(disk: ByteSource) -> list[Span]:
    """A DOS table does not tell the size of its sectors, so this takes the one that fits more."""
    from infra.evidence.filesystems.sleuthkit import read_partitions

    def volumes(partitions: list[Span]) -> int:
        parts = [Slice(disk, *each) for each in partitions]
        return sum(read_boot(part.read(0, HEAD_BYTES), part) is not None for part in parts)

    usual = read_partitions(disk)
    if usual and volumes(usual) == len(usual):
        return usual
    scale = _LARGE // _SMALL
    large = [(at * scale, size * scale) for at, size in read_partitions(_FirstEighths(disk))]
    return large if volumes(large) > volumes(usual) else usual


class _FirstEighths:
    """A disk of large sectors as one of small ones, each the start of its own."""

    def __init__(self, disk: ByteSource) -> None:
        self._disk = disk
        self.size = disk.size // _LARGE * _SMALL

    def read(self, offset: int, length: int) -> bytes:
        first, skipped = divmod(offset, _SMALL)
        content = self._disk.read(first * _LARGE, -(-(skipped + length) // _SMALL) * _LARGE)
        starts = (content[at : at + _SMALL] for at in range(0, len(content), _LARGE))
        return b"".join(starts)[skipped : skipped + length]
