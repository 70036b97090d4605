"""Bring a fingerprint and a picture onto one grid, and remember the forms that took work."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray
from PIL import Image

from prnu_core.arrays import Pattern
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry import Shape, Transform
from prnu_core.periodic import remove_period
from prnu_core.quantising import quantise

Array = TypeVar("Array", bound=NDArray[Any])
Form = TypeVar("Form")

DEFAULT_CACHE_BYTES = 1 << 30
_SMALL_ENTRY_BYTES = 1 << 14
_JPEG_GRID = (16, 16)


def to_sensor(picture: Array, transform: Transform) -> Array:
    """A view of `picture` with the rotation and the mirroring taken back."""
    upright: Any = np.rot90(picture, -transform.rotation // 90)
    view: Array = upright[:, ::-1] if transform.mirrored else upright
    return view


def placed(plane: Array, shape: Shape, shift: tuple[int, int]) -> Array:
    """`plane` on zeros of this `shape`, with its corner at (x, y). What sticks out is cut off."""
    if plane.shape == shape and shift == (0, 0):
        return plane
    x, y = shift
    inside = plane[max(-y, 0) : shape[0] - y, max(-x, 0) : shape[1] - x]
    canvas: Any = np.zeros(shape, plane.dtype)
    canvas[max(y, 0) :, max(x, 0) :][: inside.shape[0], : inside.shape[1]] = inside
    result: Array = canvas
    return result


class PatternCache:
    """Scaled, turned and transformed fingerprints, the least recently used going first."""

    def __init__(self, max_bytes: int = DEFAULT_CACHE_BYTES) -> None:
        self._entries: LRUCache[Hashable, Any] = LRUCache(max_bytes, getsizeof=_weight)

    def get(self, fingerprint: Fingerprint, form: Hashable, build: Callable[[], Form]) -> Form:
        key = (fingerprint.identity, form)
        found: Form | None = self._entries.get(key)
        if found is None:
            found = build()
            if _weight(found) <= self._entries.maxsize:
                self._entries[key] = found
        return found

    def scaled(self, fingerprint: Fingerprint, shape: Shape) -> Pattern:
        """The fingerprint as it shows in a copy of the whole frame that has this size."""
        if shape == fingerprint.shape:
            return fingerprint.pattern
        return self.get(fingerprint, ("scaled", shape), lambda: _resize(fingerprint.pattern, shape))


def _weight(entry: object) -> int:
    return entry.nbytes if isinstance(entry, np.ndarray) else _SMALL_ENTRY_BYTES


def _resize(pattern: Pattern, shape: Shape) -> Pattern:
    unsigned = Image.fromarray(pattern.view(np.uint8) ^ np.uint8(0x80))
    resized = np.asarray(unsigned.resize(shape[::-1], Image.Resampling.LANCZOS), np.float32)
    remove_period(resized, _JPEG_GRID)  # the copy's own grid; this zeroes the mean too
    return quantise(resized)[0]
