"""Remember the forms of a fingerprint that took work."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

from cachetools import LRUCache

from prnu_core.fingerprint import Fingerprint
from prnu_core.noise.periodic import JPEG_GRID, remove_period
from prnu_core.numerics.arrays import Pattern
from prnu_core.numerics.packed import packed_spectrum
from prnu_core.numerics.quantising import quantise
from prnu_core.numerics.resampling import Axis, resample, resize
from prnu_core.numerics.shapes import Shape

Form = TypeVar("Form")

DEFAULT_CACHE_BYTES = 1 << 30
_SMALL_ENTRY_BYTES = 1 << 14
_BYTES_A_PIXEL = 5  # the forms that both stages use for photos of the frame's own size
_LEAST_ALLOWED_BYTES = 96 << 20
_LEVELS_AN_OCTAVE = 3


@dataclass(frozen=True)
class Reduced:
    pattern: Pattern
    pitch: float
    """The sensor's pixels for each of its own."""


class PatternCache:
    """Scaled, turned and transformed fingerprints, the least recently used going first.

    Each fingerprint has a bound too, or pictures of ever new sizes would fill the whole cache.
    """

    def __init__(self, max_bytes: int = DEFAULT_CACHE_BYTES) -> None:
        self._max_bytes = max_bytes
        self._by_fingerprint: dict[object, LRUCache[Hashable, Any]] = {}

    def get(self, fingerprint: Fingerprint, form: Hashable, build: Callable[[], Form]) -> Form:
        found: Form | None = self._forms(fingerprint).get(form)
        if found is None:
            found, forms = build(), self._forms(fingerprint)
            if _weight(found) <= forms.maxsize:
                forms[form] = found
                self._make_room()
        return found

    def _forms(self, fingerprint: Fingerprint) -> LRUCache[Hashable, Any]:
        forms = self._by_fingerprint.pop(fingerprint.identity, None)
        if forms is None:
            allowed = max(_BYTES_A_PIXEL * fingerprint.pattern.size, _LEAST_ALLOWED_BYTES)
            forms = LRUCache(min(allowed, self._max_bytes), getsizeof=_weight)
        self._by_fingerprint[fingerprint.identity] = forms  # the most recent is the last
        return forms

    def _make_room(self) -> None:
        excess = sum(forms.currsize for forms in self._by_fingerprint.values()) - self._max_bytes
        while excess > 0:
            identity, forms = next(iter(self._by_fingerprint.items()))
            if forms:
                excess -= _weight(forms.popitem()[1])
            else:
                del self._by_fingerprint[identity]

    def reduced(self, fingerprint: Fingerprint, most_pitch: float) -> Reduced:
        """The smallest of a few fixed copies whose pitch is at most this, to scale from."""
        level = math.floor(math.log2(most_pitch) * _LEVELS_AN_OCTAVE)
        if level < 1:
            return Reduced(fingerprint.pattern, 1.0)
        pitch = 2 ** (level / _LEVELS_AN_OCTAVE)

        def build() -> Pattern:
            axes = (Axis(0, pitch, math.ceil(side / pitch)) for side in fingerprint.shape)
            return quantise(resample(fingerprint.pattern, *axes))[0]

        return Reduced(self.get(fingerprint, ("reduced", level), build), pitch)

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
    if isinstance(entry, tuple):
        return sum(map(_weight, entry))
    return getattr(entry, "nbytes", _SMALL_ENTRY_BYTES)


def _resize(pattern: Pattern, shape: Shape) -> Pattern:
    resized = resize(pattern, shape)
    remove_period(resized, JPEG_GRID)  # the copy's own grid; this zeroes the mean too
    return quantise(resized)[0]
