"""Containers that are recognised, so that the examiner is told, and not opened."""

import re
import uuid

from prnu_core.decoding.bytesource import ByteSource

_BITLOCKER = re.escape(uuid.UUID("4967d63b-2e29-4ad8-8399-f6a339e3d001").bytes_le)
_BITLOCKER_PARTLY = re.escape(uuid.UUID("92a84d3b-dd80-4d0e-9e4e-b1e3284eaed8").bytes_le)
_IN_HEAD = {
    "an encrypted volume": rb"LUKS\xba\xbe|.{3}-FVE-FS-|encrcdsa|.{424}(?:%s|%s)"
    % (_BITLOCKER, _BITLOCKER_PARTLY),
    "a logical or Ex01 evidence file": rb"LVF\t\r\n|EVF2\r\n|LEF2\r\n|ADSEGMENTEDFILE|AFF10\r\n",
    "a VirtualBox disk": rb".{64}\x7f\x10\xda\xbe",
    "a Parallels disk": rb"WithoutFreeSpace|WithouFreSpacExt",
    "an Apple sparse image": rb"sprs\0\0\0",
    "an F2FS volume": rb".{1024}\x10\x20\xf5\xf2",
    "an EROFS volume": rb".{1024}\xe2\xe1\xf5\xe0",
    "an XFS volume": rb"XFSB\0",
    "a ReFS volume": rb"\0\0\0ReFS\0",
    "a SquashFS volume": rb"hsqs.{24}[\x02-\x04]\0",
    "an LVM volume": rb"(?:.{512}){0,3}LABELONE.{16}LVM2",
    "a Windows image": rb"MSWIM\0\0\0",
    "an Outlook attachment": rb"\x78\x9f\x3e\x22",
    "an LZ4 file": rb"\x04\x22\x4d\x18",
    "an lzip file": rb"LZIP\x01",
    "a Unix compress file": rb"\x1f\x9d[\x8c-\x90]",
    "a XAR archive": rb"xar!\0\x1c",
    "an LHA archive": rb"..-lh[0-7]-",
}
_NAMES = list(_IN_HEAD)
_ANY = re.compile(b"|".join(b"(%s)" % each for each in _IN_HEAD.values()), re.DOTALL)
# These need another read, so they are looked for only in a file that is large enough to be one.
_FURTHER = (
    ("an Android super partition", 4096, b"gDla\x34\0\0\0"),
    ("a RAID member", 4096, b"\xfc\x4e\x2b\xa9"),
    ("a UDF volume", 32769, b"BEA01"),
    ("a Btrfs volume", 65600, b"_BHRfS_M"),
    ("an Apple disk image", -512, b"koly\0\0\0\x04"),
)
_LEAST_VOLUME = 1 << 17


def unsupported_by_head(head: bytes) -> str | None:
    found = _ANY.match(head)
    return _NAMES[(found.lastindex or 1) - 1] if found else None


def unsupported_further_on(source: ByteSource) -> str | None:
    for name, offset, mark in _FURTHER if source.size >= _LEAST_VOLUME else ():
        if source.read(offset % source.size, len(mark)) == mark:
            return name
    return None
