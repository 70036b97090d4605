"""A fingerprint's parts: the share of each reference in it, kept apart to corroborate matches."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from prnu_core.numerics.arrays import Pattern

MOST_PARTS = 16
"""With more references than this, several share a part."""

LEVELS = 7
"""A part keeps half a byte for each pixel, which holds the values from −7 to 7."""


class Part(Struct, frozen=True):
    references: tuple[int, ...]
    """Their places among the references that the fingerprint uses."""
    digest: str
    """The SHA-256 of its packed noise, by which a case and the workers' cache keep it."""
    agreement: tuple[float, ...]
    """Its z against each of the parts, and 0 against itself."""


@dataclass(frozen=True, eq=False)
class Parts:
    listed: tuple[Part, ...]
    read: Callable[[str], bytes]
    """From a digest to the packed noise. Only a score that could be a match calls this."""


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def pack(tiles: Pattern) -> bytes:
    """The first half of the values goes into the bytes' high bits, and the second into the low."""
    high, low = np.clip(tiles, -LEVELS, LEVELS).reshape(2, -1)
    return bytes((high << 4 | low & 15).data)


def unpack(content: bytes) -> Pattern:
    packed = np.frombuffer(content, np.int8)
    values = np.empty((2, packed.size), np.int8)
    values[0] = packed
    np.multiply(packed, 16, out=values[1])
    values >>= 4
    return values.ravel()
