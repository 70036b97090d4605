"""Remember the forms of a fingerprint that took work."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache
from PIL import Image

from prnu_core.fingerprint import Fingerprint
from prnu_core.noise.periodic import JPEG_GRID, remove_period
from prnu_core.numerics.arrays import Pattern
from prnu_core.numerics.packed import packed_spectrum
from prnu_core.numerics.quantising import quantise
from prnu_core.numerics.shapes import Shape

Form = TypeVar("Form")

DEFAULT_CACHE_BYTES = 1 << 30
_SMALL_ENTRY_BYTES = 1 << 14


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

    def spectrum(self, fingerprint: Fingerprint, shape: Shape) -> Pattern:
        """The packed spectrum of `scaled`."""
        return self.get(
            fingerprint,
            ("spectrum", shape),
            lambda: packed_spectrum(self.scaled(fingerprint, shape)),
        )


def _weight(entry: object) -> int:
    return entry.nbytes if isinstance(entry, np.ndarray) else _SMALL_ENTRY_BYTES


def _resize(pattern: Pattern, shape: Shape) -> Pattern:
    unsigned = Image.fromarray(pattern.view(np.uint8) ^ np.uint8(0x80))
    resized = np.asarray(unsigned.resize(shape[::-1], Image.Resampling.LANCZOS), np.float32)
    remove_period(resized, JPEG_GRID)  # the copy's own grid; this zeroes the mean too
    return quantise(resized)[0]
