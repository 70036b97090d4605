"""The second stage: the whole frame's PCE, aligned and with drift, in the best rotation."""

from dataclasses import dataclass, replace
from functools import lru_cache

from prnu_core.errors import NotComparableError
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import placed
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.deep.search import deep_search
from prnu_core.geometry.drift.blocks import BlockGrid
from prnu_core.geometry.drift.restoring import restored
from prnu_core.geometry.drift.search import Drift, find_drift
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import (
    Transform,
    explain_misfit,
    scaled_frame,
)
from prnu_core.matching.guard import (
    explained_pce,
    has_pronounced_pattern,
    is_pronounced,
    without_grid,
)
from prnu_core.matching.mapping import map_regions
from prnu_core.matching.pce import aligned_pce, moments
from prnu_core.matching.regions import RegionMap
from prnu_core.matching.thresholds import (
    DEFAULT_THRESHOLD,
    best_pce,
    drift_pce,
    evidence,
)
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
    drift_pce: float | None = None
    """The evidence with drift allowed for, on the scale of the PCE. None after a deep search."""
    regions: RegionMap | None = None
    """Only for a score that matters."""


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

        @lru_cache(maxsize=2)
        def on_frame(transform: Transform) -> Weighted:
            frame = scaled_frame(photo.shape, fingerprint.shape, transform)
            return placed(photo.upright(transform), frame, transform.shift)

        def product(transform: Transform) -> float:
            residual = on_frame(transform)
            return moments(residual, self._cache.scaled(fingerprint, shape_of(residual)))[0]

        best = max(transforms, key=product)
        drift = self._drift(on_frame(best), fingerprint)
        # Where the frame has drifted, the aligned product says nothing of the rotation.
        for other in transforms:
            if (
                other.rotation != best.rotation
                and other.shift == (0, 0)
                and not self._is_clear(drift)
            ):
                rival = self._drift(on_frame(other), fingerprint)
                if self._is_clear(rival):
                    best, drift = other, rival
        residual = on_frame(best)
        found = self._correlate(residual, fingerprint, best, drift)
        found = replace(found, drift_pce=drift_pce(drift.log_ratio))
        return self._weighed(found, residual, fingerprint, drift) if self._matters(found) else found

    def search(self, fingerprint: Fingerprint) -> Correlation | None:
        """At the deep search's best alignment. None if the picture fits the frame in no way."""
        placements, searched = deep_search(self._photo, fingerprint, self._cache)
        scored = [
            (self._correlate(each.canvas, fingerprint, each.transform, None, searched), each.canvas)
            for each in placements
        ]
        if not scored:
            return None
        found, canvas = max(scored, key=lambda pair: pair[0].pce)
        if not self._matters(found):
            return found
        drift = self._drift(canvas, fingerprint)
        found = self._correlate(canvas, fingerprint, found.transform, drift, searched)
        return self._weighed(found, canvas, fingerprint, drift)

    def _correlate(
        self,
        residual: Weighted,
        fingerprint: Fingerprint,
        transform: Transform,
        drift: Drift | None,
        searched: int = 1,
    ) -> Correlation:
        """The PCE of a `residual` that covers the sensor's whole frame, at any scale.

        A weighted fingerprint is not flattened, so its frequencies differ from region to region,
        and a photo's may differ alike. Chance then correlates better at near shifts than at far.
        """
        frame, cache = shape_of(residual), self._cache
        near = float(drift.variances.sum()) if drift and fingerprint.plain else 0.0
        pattern = cache.scaled(fingerprint, frame)
        peak = aligned_pce(residual, pattern, cache.spectrum(fingerprint, frame), near)
        return Correlation(peak.pce, transform, peak.surface, searched)

    def _drift(self, residual: Weighted, fingerprint: Fingerprint) -> Drift:
        frame, cache = shape_of(residual), self._cache
        grid = BlockGrid(frame)
        pattern = cache.get(
            fingerprint,
            ("blocks", frame),
            lambda: grid.pattern_spectra(cache.scaled(fingerprint, frame)),
        )
        return find_drift(grid.correlate(grid.residual_spectra(residual), pattern))

    def _is_clear(self, drift: Drift) -> bool:
        return drift_pce(drift.log_ratio) >= self._threshold / 2

    def _matters(self, found: Correlation) -> bool:
        return evidence(found) >= self._threshold / 2

    def _weighed(
        self, found: Correlation, residual: Weighted, fingerprint: Fingerprint, drift: Drift
    ) -> Correlation:
        """With the guard against processing patterns, at the alignment that gave the score."""
        frame, cache = shape_of(residual), self._cache
        unfiltered = cache.scaled(fingerprint.unfiltered or fingerprint, frame)
        steps = cache.get(fingerprint, ("steps", frame), lambda: find_steps(unfiltered))
        rests_on_drift = best_pce(found) > found.pce and drift.is_displaced
        pattern_pce = explained_pce(
            restored(residual, drift) if rests_on_drift else residual, unfiltered, steps
        )
        # A pattern that is slightly rescaled fits only patch by patch, and its echo is then weak.
        if (
            rests_on_drift
            and is_pronounced(steps)
            and has_pronounced_pattern(without_grid(residual))
        ):
            pattern_pce = max(pattern_pce, best_pce(found))
        return replace(found, pattern_pce=pattern_pce, regions=map_regions(drift))
