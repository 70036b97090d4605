"""The second stage: the whole frame's PCE, in the rotation that correlates best."""

from dataclasses import dataclass

from prnu_core.errors import NotComparableError
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import placed
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.deep.search import deep_search
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import (
    Transform,
    explain_misfit,
    scaled_frame,
)
from prnu_core.matching.guard import explained_pce
from prnu_core.matching.pce import aligned_pce, moments
from prnu_core.matching.thresholds import DEFAULT_THRESHOLD, search_penalty
from prnu_core.noise.repeats import find_steps
from prnu_core.numerics.arrays import Plane, Weighted, shape_of


@dataclass(frozen=True)
class Correlation:
    pce: float
    transform: Transform
    surface: Plane
    searched: int = 1
    """How many alignments this is the best of, for `thresholds.search_penalty`."""
    pattern_pce: float | None = None
    """The most that a processing pattern could give. Weighed only for a score that matters."""


class FullTest:
    """One photo, to test against any number of fingerprints."""

    def __init__(
        self, photo: QuestionedPhoto, cache: PatternCache, threshold: float = DEFAULT_THRESHOLD
    ) -> None:
        self._photo = photo
        self._cache = cache
        self._threshold = threshold

    def against(self, fingerprint: Fingerprint) -> Correlation:
        photo = self._photo
        transforms = photo.transforms(fingerprint.shape)
        if not transforms:
            raise NotComparableError(explain_misfit(photo.shape, [fingerprint.shape]))

        def on_frame(transform: Transform) -> Weighted:
            frame = scaled_frame(photo.shape, fingerprint.shape, transform)
            return placed(photo.upright(transform), frame, transform.shift)

        def product(transform: Transform) -> float:
            residual = on_frame(transform)
            return moments(residual, self._cache.scaled(fingerprint, shape_of(residual)))[0]

        best = max(transforms, key=product)
        return self._score(on_frame(best), fingerprint, best)

    def search(self, fingerprint: Fingerprint) -> Correlation | None:
        """At the deep search's best alignment. None if the picture fits the frame in no way."""
        placements, searched = deep_search(self._photo, fingerprint, self._cache)
        found = [
            self._score(each.canvas, fingerprint, each.transform, searched) for each in placements
        ]
        return max(found, key=lambda correlation: correlation.pce, default=None)

    def _score(
        self, residual: Weighted, fingerprint: Fingerprint, transform: Transform, searched: int = 1
    ) -> Correlation:
        """The PCE of a `residual` that covers the sensor's whole frame, at any scale."""
        frame, cache = shape_of(residual), self._cache
        pattern = cache.scaled(fingerprint, frame)
        peak = aligned_pce(residual, pattern, cache.spectrum(fingerprint, frame))
        pattern_pce = None
        if peak.pce - search_penalty(searched) >= self._threshold / 2:
            unfiltered = cache.scaled(fingerprint.unfiltered or fingerprint, frame)
            steps = cache.get(fingerprint, ("steps", frame), lambda: find_steps(unfiltered))
            pattern_pce = explained_pce(residual, unfiltered, steps)
        return Correlation(peak.pce, transform, peak.surface, searched, pattern_pce)
