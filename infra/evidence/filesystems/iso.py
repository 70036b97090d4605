"""The sessions of an ISO 9660 image. Each has its own tree, with addresses in the whole image."""

import struct
from collections.abc import Iterator

from infra.evidence.containers.searching import find_all
from infra.evidence.filesystems.base import Patched
from infra.evidence.filesystems.boot import ISO_DESCRIPTORS
from prnu_core.decoding.bytesource import ByteSource

SECTOR = 2048

_PRIMARY = b"\x01CD001\x01"
_MOST_DESCRIPTORS = 16
_SIZE, _ROOT = 80, 158  # their offsets in a descriptor


def later_sessions(image: ByteSource) -> Iterator[int]:
    """The sector at which each starts. An ISO that is a file in this one has other addresses."""
    for offset in find_all(image, _PRIMARY, ISO_DESCRIPTORS + SECTOR, image.size):
        root = image.read(offset + _ROOT, 4)
        is_own = image.read(int.from_bytes(root, "little") * SECTOR + 2, 4) == root
        if offset % SECTOR == 0 and is_own and int.from_bytes(root, "little") * SECTOR > offset:
            yield (offset - ISO_DESCRIPTORS) // SECTOR


def as_of_session(image: ByteSource, sector: int) -> ByteSource:
    """The image with this session's descriptors in the place of the first's."""
    descriptors, sectors = b"", image.size // SECTOR & 0xFFFFFFFF
    for number in range(_MOST_DESCRIPTORS):
        each = image.read(ISO_DESCRIPTORS + (sector + number) * SECTOR, SECTOR)
        if each[:6] in (b"\x01CD001", b"\x02CD001"):  # some writers count only their own session
            size = struct.pack("<I", sectors) + struct.pack(">I", sectors)
            each = each[:_SIZE] + size + each[_SIZE + 8 :]
        descriptors += each
        if each.startswith(b"\xff"):
            break
    return Patched(image, ISO_DESCRIPTORS, descriptors)


def claimed_size(image: ByteSource) -> int:
    return int.from_bytes(image.read(ISO_DESCRIPTORS + _SIZE, 4), "little") * SECTOR


def has_udf(image: ByteSource) -> bool:
    marks = (image.read(ISO_DESCRIPTORS + n * SECTOR + 1, 4) for n in range(_MOST_DESCRIPTORS))
    return b"NSR0" in marks
