"""The second stage: the whole frame's PCE, aligned and with drift, in the best rotation."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from prnu_core.errors import NotComparableError
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import placed, to_sensor
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.deep.search import DeepSearch
from prnu_core.geometry.drift.blocks import PEAK_RADIUS, BlockGrid
from prnu_core.geometry.drift.restoring import restored
from prnu_core.geometry.drift.search import Drift, find_drift
from prnu_core.geometry.overlay import Overlay
from prnu_core.geometry.placement import Geometry, Placement
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import (
    Transform,
    explain_misfit,
    scaled_frame,
)
from prnu_core.geometry.warping import onto_sensor
from prnu_core.matching.corroboration import find_support
from prnu_core.matching.guard import (
    explained_pce,
    has_pronounced_pattern,
    is_pronounced,
    without_grid,
)
from prnu_core.matching.mapping import map_regions
from prnu_core.matching.pce import aligned_pce, moments
from prnu_core.matching.regions import RegionMap
from prnu_core.matching.support import Support
from prnu_core.matching.synthetic_blur import (
    agree_only_in_blur,
    detail_by_tile,
    mostly_repeats,
    sharpness,
)
from prnu_core.matching.testimony import hear_parts
from prnu_core.matching.thresholds import (
    DEFAULT_THRESHOLD,
    best_pce,
    drift_pce,
    evidence,
    is_noteworthy,
    search_penalty,
)
from prnu_core.noise.periodic import JPEG_GRID, usual_period
from prnu_core.noise.repeats import Step, find_steps
from prnu_core.numerics.arrays import Plane, Weighted, shape_of
from prnu_core.numerics.block_spectra import PackedBlocks
from prnu_core.numerics.quantising import as_residual
from prnu_core.numerics.resampling import resize
from prnu_core.numerics.shapes import Area, Shape, turned

_CHANCE_PCE = 9.0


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
    placement: Placement | None = None
    """What `transform` rounds, for a picture that is not the whole frame."""
    support: Support | None = None
    """Only for a score that reaches the threshold, against a fingerprint that has parts."""
    only_in_blur: bool = False
    """Whether the score comes from a synthetic blur. Asked only of a fingerprint with no parts."""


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

        def laid(plane: Weighted, transform: Transform) -> Weighted:
            frame = scaled_frame(photo.shape, fingerprint.shape, transform)
            return placed(np.ascontiguousarray(to_sensor(plane, transform)), frame, transform.shift)

        @lru_cache(maxsize=2)
        def on_frame(transform: Transform) -> Weighted:
            return laid(photo.residual, transform)

        def product(transform: Transform) -> float:
            residual = on_frame(transform)
            return moments(residual, self._cache.scaled(fingerprint, shape_of(residual)))[0]

        best = max(transforms, key=product)
        drifts = self._drifts(best, transforms, on_frame, fingerprint)
        _, drift = next(drifts)
        # If nothing shows in that rotation, the aligned product was no guide to the right one.
        if not self._shows_fingerprint(drift):
            best, drift = next(
                (each for each in drifts if self._shows_fingerprint(each[1])), (best, drift)
            )
        del drifts
        residual = on_frame(best)
        on_frame.cache_clear()
        found = self._correlate(residual, fingerprint, best, drift)
        found = replace(found, drift_pce=drift_pce(drift.log_ratio))
        return self._with_guards(found, residual, fingerprint, drift, partial(laid, transform=best))

    def search(
        self,
        fingerprint: Fingerprint,
        likely_pitches: Sequence[float] = (),
        on_progress: Callable[[], None] = lambda: None,
    ) -> Correlation | None:
        """At the deep search's best alignment. None if the picture fits the frame in no way."""
        best = None
        search = DeepSearch(self._photo, fingerprint, self._cache, on_progress)
        for geometries in search.rounds(likely_pitches):
            scores = [self.at(fingerprint, each) for each in geometries]
            best = max([*scores, *([best] if best else [])], key=evidence, default=None)
            if best and evidence(best) >= self._threshold:
                break
        return best

    def at_best(self, fingerprint: Fingerprint, geometries: Sequence[Geometry]) -> Correlation:
        def z(geometry: Geometry) -> float:
            residual = self._photo.residual
            overlay = Overlay(fingerprint, shape_of(residual), geometry.placement, self._cache)
            product, _, energy, _ = moments(residual, overlay.cut(Area(0, 0, *residual.shape)))
            return product / math.sqrt(energy or 1)

        return self.at(fingerprint, max(geometries, key=z))

    def at(self, fingerprint: Fingerprint, geometry: Geometry) -> Correlation:
        placement, transform = geometry.placement, geometry.placement.transform

        def laid(plane: Weighted) -> Weighted:
            upright = np.ascontiguousarray(to_sensor(plane, transform))
            return onto_sensor(upright, placement, fingerprint.shape)

        canvas = laid(self._photo.residual)
        drift = self._drift(canvas, fingerprint)
        found = self._correlate(canvas, fingerprint, transform, drift)
        found = replace(found, searched=geometry.searched, placement=placement)
        return self._with_guards(found, canvas, fingerprint, drift, laid)

    def _correlate(
        self,
        residual: Weighted,
        fingerprint: Fingerprint,
        transform: Transform,
        drift: Drift,
    ) -> Correlation:
        """The PCE of a `residual` that covers the sensor's whole frame, at any scale.

        A weighted fingerprint is not flattened, so its frequencies differ from region to region,
        and a photo's may differ alike. Chance then correlates better at near shifts than at far.
        Where the near shifts alone show a score to be chance, the far ones are not worked out.
        """
        frame, cache = shape_of(residual), self._cache
        near = float(drift.variances.sum()) if fingerprint.plain else 0.0
        pattern = cache.scaled(fingerprint, frame)
        chance = min(_CHANCE_PCE, self._threshold / 4) * near
        if not self._shows_fingerprint(drift) and moments(residual, pattern)[0] ** 2 < chance:
            z = float(drift.surface[PEAK_RADIUS, PEAK_RADIUS])
            return Correlation(z * abs(z), transform, drift.surface)
        peak = aligned_pce(residual, pattern, cache.spectrum(fingerprint, frame), near)
        return Correlation(peak.pce, transform, peak.surface)

    def _drifts(
        self,
        first: Transform,
        transforms: list[Transform],
        on_frame: Callable[[Transform], Weighted],
        fingerprint: Fingerprint,
    ) -> Iterator[tuple[Transform, Drift]]:
        """Under `first`, and then in each other rotation of the unshifted frame."""
        residual, opposite = on_frame(first), replace(first, rotation=(first.rotation + 180) % 360)
        others = [t for t in transforms if t.rotation != first.rotation and t.shift == (0, 0)]
        if opposite in others and residual.shape == turned(self._photo.shape, first.rotation):
            grid, pattern = self._grid(shape_of(residual), fingerprint)
            both = grid.correlate_both_ways_up(residual, pattern)
            yield from zip((first, opposite), map(find_drift, both), strict=True)
            others.remove(opposite)
        else:
            others.insert(0, first)
        yield from ((each, self._drift(on_frame(each), fingerprint)) for each in others)

    def _drift(self, residual: Weighted, fingerprint: Fingerprint) -> Drift:
        grid, pattern = self._grid(shape_of(residual), fingerprint)
        return find_drift(grid.correlate(residual, pattern))

    def _grid(self, frame: Shape, fingerprint: Fingerprint) -> tuple[BlockGrid, PackedBlocks]:
        grid, cache = BlockGrid(frame), self._cache
        pattern = cache.get(
            fingerprint,
            ("blocks", frame),
            lambda: grid.pattern_spectra(cache.scaled(fingerprint, frame)),
        )
        return grid, pattern

    def _shows_fingerprint(self, drift: Drift) -> bool:
        return drift_pce(drift.log_ratio) >= self._threshold / 2

    def _weigh_pattern(
        self, residual: Weighted, fingerprint: Fingerprint
    ) -> tuple[float, list[Step]]:
        """The PCE that a processing pattern could give, and the fingerprint's steps."""
        frame, cache = shape_of(residual), self._cache
        unfiltered = cache.scaled(fingerprint.unfiltered or fingerprint, frame)
        steps = cache.get(fingerprint, ("steps", frame), lambda: find_steps(unfiltered))
        is_as_enrolled = frame == fingerprint.shape and fingerprint.plain is not None
        grid = usual_period(frame) if is_as_enrolled else JPEG_GRID
        is_shared = fingerprint.references_share_pattern
        pattern_pce = explained_pce(residual, unfiltered, steps, grid, is_in_references=is_shared)
        # Scaling the fingerprint down can hide its steps, and leave the rest of the pattern.
        if fingerprint.unfiltered and not is_pronounced(steps) and frame != fingerprint.shape:
            enlarged = as_residual(resize(residual, fingerprint.shape))
            pattern_pce = max(pattern_pce, self._weigh_pattern(enlarged, fingerprint)[0])
        return pattern_pce, steps

    def _with_guards(
        self,
        found: Correlation,
        residual: Weighted,
        fingerprint: Fingerprint,
        drift: Drift,
        laid: Callable[[Weighted], Weighted],
    ) -> Correlation:
        """With all that could put a high score in doubt, at the alignment that gave it.

        `laid` brings any plane of the picture to where its `residual` lies.
        """
        if not is_noteworthy(found, self._threshold):
            return found
        frame, cache = shape_of(residual), self._cache
        rests_on_drift = best_pce(found) > found.pce and drift.is_displaced
        in_place = restored(residual, drift) if rests_on_drift else residual
        pattern_pce, steps = self._weigh_pattern(in_place, fingerprint)
        # A pattern that is slightly rescaled fits only patch by patch, and its echo is then weak.
        if (
            rests_on_drift
            and is_pronounced(steps)
            and has_pronounced_pattern(without_grid(residual))
        ):
            pattern_pce = max(pattern_pce, best_pce(found))
        found = replace(found, pattern_pce=pattern_pce, regions=map_regions(drift))
        if evidence(found) < self._threshold:
            return found
        if parts := fingerprint.parts:
            if frame != fingerprint.shape:
                in_place = as_residual(resize(in_place, fingerprint.shape))
            least_z = math.sqrt(self._threshold + search_penalty(found.searched))
            return replace(found, support=find_support(hear_parts(in_place, parts), parts, least_z))
        if mostly_repeats(steps):
            return found
        luma = self._photo.picture.luma
        if not luma.any():  # a sum of frames or of photos has no picture of its own
            return found
        detail = detail_by_tile(laid(placed(sharpness(luma), self._photo.shape, (0, 0))))
        pattern = cache.scaled(fingerprint, frame)
        return replace(found, only_in_blur=agree_only_in_blur(in_place, detail, pattern))
