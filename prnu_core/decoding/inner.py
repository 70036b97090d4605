"""Pictures and clips that lie inside a picture's file, and deserve a test of their own."""

import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from prnu_core.decoding.bytesource import ByteSource, Slice
from prnu_core.decoding.extents import suffix_of
from prnu_core.decoding.jpeg.header import read_jpeg_header
from prnu_core.decoding.signatures import HEAD_BYTES
from prnu_core.errors import UnreadableError

Stretch = tuple[int, int]
"""An offset and a length."""

_LEAST_BYTES = 1 << 12
_MOST = 256  # of one file; a burst has a few dozen
_LEAST_SHARE = 1 / 3  # of the main picture's pixels; previews and maps have a quarter at most
_ALWAYS_ENOUGH = 6_000_000
_IS_MAP = re.compile(rb"GainMapMax|AuxiliaryImageType")
_SAMSUNG_ENTRY = struct.Struct("<4xII")


class Search(IntEnum):
    """How far to look. Only reading a whole file finds what no index names."""

    INDEXES = 0
    IF_SUSPECT = 1
    WHOLE = 2


@dataclass(frozen=True)
class InnerFile:
    name: str
    offset: int
    size: int
    change: tuple[int, ...] = ()
    """The offset, the length and the new value of a field that makes it a file of its own."""


def is_full_size(pixels: int, of_main: int) -> bool:
    return pixels >= min(_LEAST_SHARE * of_main, _ALWAYS_ENOUGH)


def worth_testing(
    source: ByteSource, stretches: Iterable[Stretch], main_pixels: int, *, is_grey: bool = False
) -> list[InnerFile]:
    """Those that are clips or full-size pictures. Of two that start alike, the first counts."""
    sizes: dict[int, int] = {}
    for offset, size in stretches:
        if (
            0 < offset < source.size
            and min(size, source.size - offset) >= _LEAST_BYTES
            and len(sizes) < _MOST
        ):
            sizes.setdefault(offset, size)
    found = []
    for offset, size in sorted(sizes.items()):
        part = Slice(source, offset, size)
        head = part.read(0, HEAD_BYTES)
        suffix = suffix_of(head)
        if suffix and _is_photo_or_clip(suffix, head, part, main_pixels, is_grey):
            found.append(InnerFile(f"offset-{offset}.{suffix}", offset, part.size))
    return found


def samsung_blocks(source: ByteSource) -> list[Stretch]:
    """The data of each block in Samsung's trailer, whose directory ends the file."""
    start = max(source.size - HEAD_BYTES, 0)
    tail = source.read(start, HEAD_BYTES)
    directory = len(tail) - 8 - int.from_bytes(tail[-8:-4], "little")
    if not tail.endswith(b"SEFT") or directory < 0 or not tail.startswith(b"SEFH", directory):
        return []
    entries, blocks = tail[directory + 12 : -8], []
    for back, size in _SAMSUNG_ENTRY.iter_unpack(entries[: len(entries) // 12 * 12]):
        offset = start + directory - back
        if offset > 0 and size >= _LEAST_BYTES:
            heading = 8 + int.from_bytes(source.read(offset + 4, 4), "little")
            blocks.append((offset + heading, size - heading))
    return blocks


def _is_photo_or_clip(
    suffix: str, head: bytes, part: ByteSource, main_pixels: int, is_grey: bool
) -> bool:
    if suffix == "png":
        rows, columns, is_colour = *struct.unpack_from(">II", head, 16), bool(head[25] & 2)
    elif suffix == "jpg":
        try:
            header = read_jpeg_header(part)
        except UnreadableError:
            return False
        (rows, columns), is_colour = header.shape, header.components > 1
    else:
        return True
    is_map = _IS_MAP.search(head) or not (is_colour or is_grey)
    return not is_map and is_full_size(rows * columns, main_pixels)
