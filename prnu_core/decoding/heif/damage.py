"""Damage to a HEIF's coded tiles, which a decoder would paint over without a word."""

import numpy as np

from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.heif.items import Item

_CONFIGURED_LENGTH = 21  # the byte of `hvcC` that gives the size of a unit's length field


def find_damage(source: ByteSource, tiles: list[Item]) -> str | None:
    if not all(tile.lies_within(source.size) for tile in tiles):
        return "truncated"
    is_whole = all(is_sound(tile, tile.read(source)) for tile in tiles if tile.kind == b"hvc1")
    return None if is_whole else "damaged"


def is_sound(tile: Item, coded: bytes) -> bool:
    """HEVC units follow each other, each behind its length, and never hold three zero bytes."""
    configuration = (tile.find(b"hvcC") or b"").ljust(_CONFIGURED_LENGTH + 1, b"\xff")
    field = (configuration[_CONFIGURED_LENGTH] & 3) + 1
    start = 0
    while start < len(coded):
        unit = start + field
        start = unit + int.from_bytes(coded[start:unit])
        if start == unit or start > len(coded) or _has_three_zeros(coded, unit, start):
            return False
    return bool(coded)


def _has_three_zeros(coded: bytes, start: int, end: int) -> bool:
    """They would hold a whole 16-bit word, and NumPy rules that out far sooner than `find`."""
    words = np.frombuffer(coded, np.uint16, (end - start) // 2, start)
    return int(np.count_nonzero(words)) < len(words) and coded.find(bytes(3), start, end) >= 0
