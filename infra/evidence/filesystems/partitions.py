"""A disk's partitions, whatever the size of its sectors."""

import re
import struct
from functools import reduce
from operator import xor

from infra.evidence.containers.base import LISTED_APART
from infra.evidence.filesystems.base import Partition
from infra.evidence.filesystems.boot import is_iso, read_boot
from prnu_core.decoding.bytesource import ByteSource, Slice
from prnu_core.decoding.signatures import HEAD_BYTES

_SMALL, _LARGE = 512, 4096
_BSD_LABEL, _SUN_LABEL = b"WEV\x82", b"\xda\xbe"
_APPLES_OWN = re.compile(r"Apple_(?:partition_map|Driver|FWDriver|Patches|Free|Void)")
_LARGEST_RESERVED = 1 << 27  # Windows leaves a blank partition of up to this size on each disk
_PIECE = 1 << 20


def has_partition_table(head: bytes) -> bool:
    """The boot signature alone would take one file in 65,536 for a disk."""
    if head[512:520] == b"EFI PART" or head[:2] + head[512:514] == b"ERPM":
        return True
    if head[512:516] == _BSD_LABEL:
        return True
    if head[508:510] == _SUN_LABEL and not reduce(
        xor, struct.unpack(">256H", head[:512].ljust(512))
    ):
        return True
    entries = [head[start : start + 16] for start in range(446, 510, 16)]
    is_signed = head[510:512] == b"\x55\xaa"
    return (
        is_signed
        and all(each[0] in (0, 0x80) for each in entries)
        and any(each[4] for each in entries)
    )


def find_volumes(disk: ByteSource) -> dict[str, Partition]:
    """Where volumes may lie, by the folder that their files get. The whole disk's is empty."""
    partitions = {f"p{n}/": each for n, each in enumerate(_find_partitions(disk), 1)}
    has_own = read_boot(disk.read(0, HEAD_BYTES), disk) is not None or is_iso(disk)
    if not partitions or (has_own and all(each.offset for each in partitions.values())):
        return {"": Partition(0, disk.size), **partitions}
    return partitions


def why_it_holds_no_files(disk: ByteSource, partition: Partition, table: list[Partition]) -> str:
    """For a partition with no file system. It is empty if files may be hidden there."""
    if _APPLES_OWN.match(partition.kind):
        return f"a part of the disk's own layout ({partition.kind}), which holds no files"
    others = [each for each in table if not _lies_in(partition, each)]
    if others and all(_lies_in(each, partition) for each in others):
        return f"a slice that spans the other partitions: they are {LISTED_APART}"
    if partition.size <= min(_LARGEST_RESERVED, disk.size - partition.offset):
        content = Slice(disk, partition.offset, partition.size)
        pieces = (content.read(at, _PIECE) for at in range(0, content.size, _PIECE))
        if all(piece == bytes(len(piece)) for piece in pieces):
            return "a blank partition"
    return ""


def _lies_in(inner: Partition, outer: Partition) -> bool:
    return outer.offset <= inner.offset and inner.offset + inner.size <= outer.offset + outer.size


def _find_partitions(disk: ByteSource) -> list[Partition]:
    """A DOS table does not tell the size of its sectors, so this takes the one that fits more."""
    from infra.evidence.filesystems.sleuthkit import read_partitions

    def volumes(partitions: list[Partition]) -> int:
        parts = [Slice(disk, each.offset, each.size) for each in partitions]
        return sum(read_boot(part.read(0, HEAD_BYTES), part) is not None for part in parts)

    usual = read_partitions(disk)
    if usual and volumes(usual) == len(usual):
        return usual
    scale = _LARGE // _SMALL
    large = [
        Partition(at * scale, size * scale, kind)
        for at, size, kind in read_partitions(_FirstEighths(disk))
    ]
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
