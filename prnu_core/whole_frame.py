"""The second stage: the whole frame's PCE, in the rotation that correlates best."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prnu_core.alignment import PatternCache, placed, to_sensor
from prnu_core.arrays import Pattern, Plane, Weighted, shape_of
from prnu_core.decoding.picture import Picture
from prnu_core.errors import NotComparableError
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry import (
    Shape,
    Transform,
    explain_misfit,
    scaled_frame,
    whole_frame_transforms,
)
from prnu_core.guard import explained_pce
from prnu_core.method import Method, search_penalty
from prnu_core.pce import aligned_pce, moments, packed_spectrum
from prnu_core.repeats import find_steps
from prnu_core.weighting import weighted_residual

_MIN_NOISY_PIXELS = 4096


@dataclass(frozen=True)
class Correlation:
    pce: float
    transform: Transform
    surface: Plane
    searched: int = 1
    """How many alignments this is the best of, for `method.search_penalty`."""
    pattern_pce: float | None = None
    """The most that a processing pattern could give. Weighed only for a score that matters."""


class FullTest:
    """One picture, decoded and denoised once, to test against any number of fingerprints."""

    def __init__(
        self, picture: Picture, cache: PatternCache, threshold: float = Method.threshold
    ) -> None:
        self.picture = picture
        self._threshold = threshold
        self.cache = cache

    @cached_property
    def residual(self) -> Weighted:
        """Of the whole frame; zero in the rows that a truncated file has lost."""
        residual = weighted_residual(self.picture.luma)
        if np.count_nonzero(residual) < _MIN_NOISY_PIXELS:
            raise NotComparableError("no signal: the picture is blank, black or blown out")
        lost = self.picture.shape[0] - len(residual)
        return np.pad(residual, ((0, lost), (0, 0))) if lost else residual

    def against(self, fingerprint: Fingerprint) -> Correlation:
        picture = self.picture
        transforms = whole_frame_transforms(picture.shape, fingerprint.shape, picture.block)
        if not transforms:
            raise NotComparableError(explain_misfit(picture.shape, [fingerprint.shape]))

        def on_frame(transform: Transform) -> Weighted:
            frame = scaled_frame(picture.shape, fingerprint.shape, transform)
            return placed(self.upright(transform), frame, transform.shift)

        def product(transform: Transform) -> float:
            residual = on_frame(transform)
            return moments(residual, self.cache.scaled(fingerprint, shape_of(residual)))[0]

        best = max(transforms, key=product)
        return self.score(on_frame(best), fingerprint, best)

    def upright(self, transform: Transform) -> Weighted:
        return np.ascontiguousarray(to_sensor(self.residual, transform))

    def score(
        self, residual: Weighted, fingerprint: Fingerprint, transform: Transform, searched: int = 1
    ) -> Correlation:
        """The PCE of a `residual` that covers the sensor's whole frame, at any scale."""
        frame = shape_of(residual)
        pattern = self.cache.scaled(fingerprint, frame)
        peak = aligned_pce(residual, pattern, self.spectrum(fingerprint, frame))
        pattern_pce = None
        if peak.pce - search_penalty(searched) >= self._threshold / 2:
            unfiltered = self.cache.scaled(fingerprint.unfiltered or fingerprint, frame)
            steps = self.cache.get(fingerprint, ("steps", frame), lambda: find_steps(unfiltered))
            pattern_pce = explained_pce(residual, unfiltered, steps)
        return Correlation(peak.pce, transform, peak.surface, searched, pattern_pce)

    def spectrum(self, fingerprint: Fingerprint, frame: Shape) -> Pattern:
        return self.cache.get(
            fingerprint,
            ("spectrum", frame),
            lambda: packed_spectrum(self.cache.scaled(fingerprint, frame)),
        )
