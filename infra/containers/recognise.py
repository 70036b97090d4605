"""Tell a container by its first bytes."""

import re

from infra.containers.base import E01, MAX_BUFFERED_BYTES, MAX_DEPTH, RAW_DISK, TAR, ZIP, unopened
from infra.findings import Finding, Kind
from infra.keys import Key
from prnu_core.bytesource import ByteSource
from prnu_core.decoding.formats import HEAD_BYTES

_UNSUPPORTED = {
    "7-Zip archive": rb"7z\xbc\xaf\x27\x1c",
    "RAR archive": rb"Rar!\x1a\x07",
    "gzip file": rb"\x1f\x8b\x08",
    "bzip2 file": rb"BZh[1-9]1AY&SY",
    "xz file": rb"\xfd7zXZ\0",
    "Zstandard file": rb"\x28\xb5\x2f\xfd",
    "CAB archive": rb"MSCF\0\0\0\0",
    "virtual disk": rb"KDMV|conectix|vhdxfile|QFI\xfb|<<< Oracle VM",
    "logical or Ex01 evidence file": rb"LVF\t\r\n|EVF2\r\n|LEF2\r\n|ADSEGMENTEDFILE|AFF10\r\n",
    "encrypted volume": rb"LUKS\xba\xbe|.{3}-FVE-FS-|encrcdsa",
    "APFS or HFS+ volume": rb".{32}NXSB|.{1024}H[+X]\0[\x04\x05]",
}
_UNSUPPORTED_NAMES = list(_UNSUPPORTED)
_ANY_UNSUPPORTED = re.compile(
    b"|".join(b"(%s)" % each for each in _UNSUPPORTED.values()), re.DOTALL
)
_ISO_9660_OFFSET = 32769


def recognise_container(source: ByteSource, key: Key) -> Finding | None:
    head = source.read(0, HEAD_BYTES)
    if found := _ANY_UNSUPPORTED.match(head):
        name = _UNSUPPORTED_NAMES[(found.lastindex or 1) - 1]
        return unopened(f"{name}: camsift cannot open it; unpack it and scan the result")
    if head.startswith(b"%PDF-"):
        return Finding(Kind.OTHER, "a PDF document: pictures inside it are not extracted")
    kind = _kind(head, source)
    if kind is None:
        return None
    if kind == E01 and (segment := int.from_bytes(head[9:11], "little")) != 1:
        return Finding(Kind.OTHER, f"segment {segment} of an E01 image: it is read with the first")
    if len(key.steps) >= MAX_DEPTH:
        return unopened(f"{kind}: past the limit of {MAX_DEPTH} containers within each other")
    if source.size > MAX_BUFFERED_BYTES and key.steps and _is_compressed(key):
        limit = MAX_BUFFERED_BYTES >> 20
        return unopened(f"{kind}: compressed inside a ZIP, and past the limit of {limit} MiB")
    return Finding(Kind.CONTAINER, format=kind)


def _kind(head: bytes, source: ByteSource) -> str | None:
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08PK")):
        return ZIP
    if head[257:262] == b"ustar":
        return TAR
    if head.startswith(b"EVF\t\r\n\xff\0"):
        return E01
    if source.size <= _ISO_9660_OFFSET:  # too small for a disk: at most a copy of a boot sector
        return None
    if _is_boot_sector(head) or _is_ext(head):
        return RAW_DISK
    if head[:512] == bytes(512) and source.read(_ISO_9660_OFFSET, 5) == b"CD001":
        return RAW_DISK
    return None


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


def _is_compressed(key: Key) -> bool:
    step = key.steps[-1]
    return step.kind == ZIP and step.place[1] != 0
