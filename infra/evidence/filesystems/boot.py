"""What a volume's first sectors say of it: its kind, its size and its count of files."""

import struct
from dataclasses import dataclass

from prnu_core.decoding.bytesource import ByteSource

FAT, EXFAT, NTFS, EXT, HFS, APFS, ISO = "FAT", "exFAT", "NTFS", "ext", "HFS+", "APFS", "ISO 9660"
ISO_DESCRIPTORS = 32768

_EXT_RECOVERING, _EXT_META_GROUPS, _EXT_64_BITS, _EXT_ATTRIBUTE_INODES = 0x4, 0x10, 0x80, 0x400
_EXT_INLINE_DATA, _EXT_ENCRYPTED, _EXT_CLUSTERS = 0x8000, 0x10000, 0x200


@dataclass(frozen=True)
class Boot:
    kind: str
    size: int = 0
    """In bytes; 0 if it is not known."""
    inodes: int | None = None
    """Of its files and folders, where the count on record can be trusted."""
    is_unusual: bool = False
    """Whether it has a layout that The Sleuth Kit misreads."""
    is_encrypted: bool = False
    """Whether its files may be, one by one."""


def read_boot(head: bytes, source: ByteSource) -> Boot | None:
    head = head.ljust(2048, b"\0")
    sector = int.from_bytes(head[11:13], "little")
    if head[3:11] == b"NTFS    ":
        return Boot(NTFS, sector * int.from_bytes(head[40:48], "little"))
    if head[3:11] == b"EXFAT   ":
        return Boot(EXFAT, int.from_bytes(head[72:80], "little") << min(head[108], 12))
    if _is_fat(head, sector):
        sectors = int.from_bytes(head[19:21], "little") or int.from_bytes(head[32:36], "little")
        return Boot(FAT, sector * sectors)
    if head[1080:1082] == b"\x53\xef" and int.from_bytes(head[1048:1052], "little") <= 6:
        return _ext(head[1024:])
    if head[1024:1028] in (b"H+\0\x04", b"HX\0\x05"):
        block, blocks = struct.unpack_from(">II", head, 1064)
        return Boot(HFS, block * blocks)
    if head[1024:1026] + head[1148:1150] == b"BDH+":  # inside a wrapper of classic HFS
        return Boot(HFS)
    if head[32:36] == b"NXSB":
        block, blocks = struct.unpack_from("<IQ", head, 36)
        return Boot(APFS, block * blocks)
    may_be_iso = head[:512] == bytes(512) or has_classic_hfs(head)
    return Boot(ISO) if may_be_iso and is_iso(source) else None


def has_classic_hfs(head: bytes) -> bool:
    """A disc for old Macs may have it beside its ISO 9660 tree."""
    return head[1024:1026] == b"BD"


def is_iso(source: ByteSource) -> bool:
    return source.read(ISO_DESCRIPTORS + 1, 5) == b"CD001"


def _is_fat(head: bytes, sector: int) -> bool:
    """Cameras and old tools leave out the label or the boot signature, but not the geometry."""
    has_geometry = sector in (512, 1024, 2048, 4096) and head[13].bit_count() == 1
    is_labelled = b"FAT" in (head[54:57], head[82:85])
    return has_geometry and head[16] in (1, 2) and (is_labelled or head[0] in b"\xeb\xe9")


def _ext(superblock: bytes) -> Boot:
    inodes, blocks, _, _, free_inodes, _, block_shift = struct.unpack_from("<7I", superblock)
    first_inode, _, _, features, read_only_features = struct.unpack_from("<5I", superblock, 84)
    if features & _EXT_64_BITS:
        blocks += int.from_bytes(superblock[336:340], "little") << 32
    is_clean = superblock[58] == 1 and not features & (_EXT_RECOVERING | _EXT_ATTRIBUTE_INODES)
    return Boot(
        EXT,
        blocks << 10 + block_shift,
        inodes=inodes - free_inodes - (first_inode or 11) + 1 if is_clean else None,
        is_unusual=bool(
            features & (_EXT_META_GROUPS | _EXT_INLINE_DATA) or read_only_features & _EXT_CLUSTERS
        ),
        is_encrypted=bool(features & _EXT_ENCRYPTED),
    )
