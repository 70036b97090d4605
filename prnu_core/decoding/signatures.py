"""Recognise a file by its content."""

import re
from collections.abc import Callable

from prnu_core.decoding.bytesource import ByteSource

HEAD_BYTES = 4096
UNKNOWN_FORMAT = "its content is no known image format"
HEIF_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"mif2", b"msf1")

Recogniser = Callable[[bytes, ByteSource], bool]
"""Takes a file's first HEAD_BYTES, and the file for the few formats that need more."""


def signature(pattern: bytes) -> Recogniser:
    """For files whose head matches this regular expression."""
    compiled = re.compile(pattern, re.DOTALL)
    return lambda head, _: compiled.match(head) is not None


def iso_brands(head: bytes) -> set[bytes]:
    """Those of an ISO base media file, such as HEIF or MP4. Empty for any other file."""
    if head[4:8] != b"ftyp":
        return set()
    end = min(int.from_bytes(head[:4]), len(head))
    return {head[start : start + 4] for start in range(8, end, 4)}


def iso_brand(*brands: bytes) -> Recogniser:
    return lambda head, _: not iso_brands(head).isdisjoint(brands)
