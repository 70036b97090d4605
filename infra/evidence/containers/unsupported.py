"""Containers that are recognised, so that the examiner is told, and not opened."""

import re

from infra.evidence.containers.base import unopened
from infra.evidence.findings import Finding, Kind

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


def recognise_unsupported(head: bytes) -> Finding | None:
    if found := _ANY_UNSUPPORTED.match(head):
        name = _UNSUPPORTED_NAMES[(found.lastindex or 1) - 1]
        return unopened(f"{name}: camsift cannot open it; unpack it and scan the result")
    if head.startswith(b"%PDF-"):
        return Finding(Kind.OTHER, reason="a PDF document: pictures inside it are not extracted")
    return None
