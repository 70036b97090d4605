"""Containers that are recognised, so that the examiner is told, and not opened."""

import re
import uuid

from prnu_core.decoding.bytesource import ByteSource

_BITLOCKER = re.escape(uuid.UUID("4967d63b-2e29-4ad8-8399-f6a339e3d001").bytes_le)
_BITLOCKER_PARTLY = re.escape(uuid.UUID("92a84d3b-dd80-4d0e-9e4e-b1e3284eaed8").bytes_le)
_IN_HEAD = {
    "an encrypted volume": rb"LUKS\xba\xbe|.{3}-FVE-FS-|encrcdsa|.{424}(?:%s|%s)"
    % (_BITLOCKER, _BITLOCKER_PARTLY),
    "a Core Storage volume, as FileVault 2 encrypts": rb".{8}\x01\0\x10\0.{76}CS",
    "a Storage Spaces member": rb"SPACEDB ",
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
    "an RPM package": rb"\xed\xab\xee\xdb",
    "a XAR archive": rb"xar!\0\x1c",
    "an LHA archive": rb"..-lh[0-7]-",
}
_NAMES = list(_IN_HEAD)
_ANY = re.compile(b"|".join(b"(%s)" % each for each in _IN_HEAD.values()), re.DOTALL)
# These are looked for last, as they need another read, or may lie beside a file system that opens.
# Each has the least size of such a file, its offset, and its mark.
_VOLUME = 1 << 17
_FURTHER = (
    ("a classic HFS volume", 1 << 15, 1024, rb"BD.{12}\0\x03"),
    ("an Android super partition", _VOLUME, 4096, rb"gDla\x34\0\0\0"),
    ("a RAID member", _VOLUME, 4096, rb"\xfc\x4e\x2b\xa9"),
    ("a UDF volume", _VOLUME, 32769, rb"BEA01"),
    ("a JFS volume", _VOLUME, 32768, rb"JFS1[\x01\x02]\0\0\0"),
    ("a ReiserFS volume", _VOLUME, 65588, rb"ReIsEr[23]?Fs"),
    ("a Btrfs volume", _VOLUME, 65600, rb"_BHRfS_M"),
    ("an Apple disk image", 512, -512, rb"koly\0\0\0\x04"),
    ("an encrypted Apple disk image", 512, -8, rb"cdsaencr"),
)
_LONGEST_MARK = 16


def unsupported_by_head(head: bytes) -> str | None:
    found = _ANY.match(head)
    return _NAMES[(found.lastindex or 1) - 1] if found else None


def unsupported_further_on(source: ByteSource) -> str | None:
    for name, least_size, offset, mark in _FURTHER:
        if source.size >= least_size and re.match(
            mark, source.read(offset % source.size, _LONGEST_MARK), re.DOTALL
        ):
            return name
    return None
