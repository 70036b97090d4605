"""The default screen: Wald's SPRT on bands of rows, in the order of the file.

H1 is the weakest photo that the full test still matches: one whose whole frame comes to
z = √threshold. Each band is expected to show a part of that, in proportion to its variance.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from prnu_core.decoding.picture import Picture
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import placed
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.transforms import Transform, scaled_frame
from prnu_core.noise.bands import band_residual
from prnu_core.noise.weighting import GAIN
from prnu_core.numerics.arrays import Pattern, Weighted
from prnu_core.numerics.fourier import Spectrum
from prnu_core.numerics.quantising import STEPS_PER_SIGMA
from prnu_core.numerics.shapes import Shape, turned
from prnu_core.numerics.tiles import TILE, as_tiles, correlate_tiles
from prnu_core.screening.drifted import (
    BANDS_A_STEP,
    DRIFTING,
    STEADY,
    DriftEvidence,
    Step,
    halved_noise,
)
from prnu_core.screening.sprt import Decision, SequentialTest

ORDINARY_INFORMATION = 3.0
"""What a pixel adds to the variance of the correlation in the poorest ordinary scenes.

The unread rows are taken to be at least this good. So little evidence is expected of rows
that are blown, black or busy, and showing none there cannot reject the photo.
"""

_CACHED_BANDS = 8  # about as many as a foreign photo takes
_MIN_LIVE_TILES = 48  # fewer give no fair estimate of the spread
_ORDINARY_TILE = ORDINARY_INFORMATION * (TILE * GAIN * STEPS_PER_SIGMA) ** 2


@dataclass
class Evidence:
    """Running sums over the tiles read so far, for one fingerprint in one rotation."""

    total: float = 0.0
    squares: float = 0.0
    live: int = 0
    latest: float = 0.0
    """The mean square of the last band's tiles."""

    def add(self, total: float, squares: float, live: int) -> None:
        self.total += total
        self.squares += squares
        self.live += live
        self.latest = squares / live if live else 0.0

    def log_ratio(self, *, unread: int, threshold: float) -> float:
        """Of H1 against H0, with `unread` tiles to come.

        With S the total, V its variance and W the variance to come, H1 expects a z of
        μ = √(threshold · V / (V + W)) so far, and the ratio is μ S / √V − μ² / 2.
        """
        if self.live < _MIN_LIVE_TILES:
            return 0.0
        expected = math.sqrt(threshold * self.share(unread=unread))
        return expected * self.total / math.sqrt(self._variance()) - expected**2 / 2

    def share(self, *, unread: int) -> float:
        """V / (V + W): how much of the frame's evidence has been read."""
        if self.live < _MIN_LIVE_TILES:
            return 0.0
        variance = self._variance()
        # After a poor top, the last band says more of what is to come than the mean does.
        tile_to_come = max(variance / self.live, self.latest / 2, _ORDINARY_TILE)
        return variance / (variance + unread * tile_to_come)

    def _variance(self) -> float:
        """Neighbouring pixels are correlated, so it comes from whole tiles."""
        return max(self.squares - self.total**2 / self.live, self.squares / self.live)


@dataclass(frozen=True)
class Comparison:
    """One fingerprint in one rotation."""

    fingerprint: Fingerprint
    transform: Transform
    aligned: SequentialTest
    drifted: SequentialTest | None

    @property
    def tests(self) -> list[SequentialTest]:
        return [self.aligned, self.drifted] if self.drifted else [self.aligned]


def run_default_screen(
    picture: Picture, comparisons: list[Comparison], *, threshold: float, cache: PatternCache
) -> float:
    """Feed the tests until all have decided or the rows end. Returns the share of rows read."""
    bands = picture.shape[0] // TILE
    running = [_Running(each, picture.shape, threshold, cache) for each in comparisons]
    halves = []
    for band in range(bands):
        rows = (band + 1) * TILE
        top = picture.top(rows)
        if len(top) < rows:
            return band * TILE / picture.shape[0]
        residual = band_residual(top, band)
        tiles = as_tiles(residual)[0]
        step = None
        if any(each.looks_for_drift for each in running):
            halves.append(halved_noise(residual))
            if len(halves) == BANDS_A_STEP or band == bands - 1:
                step, halves = Step(np.concatenate(halves)), []
        for each in running:
            each.observe(band, tiles, step)
        running = [each for each in running if each.is_open]
        if not running:
            return rows / picture.shape[0]
    return 1.0


class _Running:
    def __init__(
        self, comparison: Comparison, shape: Shape, threshold: float, cache: PatternCache
    ) -> None:
        self._comparison = comparison
        self._shape = shape
        self._threshold = threshold
        self._cache = cache
        self._evidence = Evidence()
        self._drift = DriftEvidence(DRIFTING if comparison.fingerprint.drifts else STEADY, shape)

    @property
    def is_open(self) -> bool:
        tests = self._comparison.tests
        has_passed = any(test.decision is Decision.POSITIVE for test in tests)
        return not has_passed and any(test.is_open for test in tests)

    @property
    def looks_for_drift(self) -> bool:
        return bool(self._comparison.drifted and self._comparison.drifted.is_open)

    def observe(self, band: int, tiles: Weighted, step: Step | None) -> None:
        """For bands in order. `step` holds the last few at half size, when they are complete."""
        if band % _CACHED_BANDS == 0:
            self._tiles = self._cached("tiles", band, self._cut_tiles)
        self._evidence.add(*correlate_tiles(tiles, self._tiles[band % _CACHED_BANDS]))
        unread = (self._shape[0] // TILE - band - 1) * len(tiles)
        aligned, drifted = self._comparison.aligned, self._comparison.drifted
        if aligned.is_open:
            ratio = self._evidence.log_ratio(unread=unread, threshold=self._threshold)
            aligned.observe(ratio - aligned.log_ratio)
        if drifted and drifted.is_open:
            ratio = drifted.log_ratio
            if step is not None:
                first = band - band % BANDS_A_STEP
                pattern = self._cached("halves", first, self._cut_halves)
                self._drift.add(step, pattern, first * TILE)
                share = self._evidence.share(unread=unread)
                ratio = self._drift.log_ratio(share=share, threshold=self._threshold)
            drifted.observe(ratio - drifted.log_ratio)
            # Half size shows too little for the frame's end to settle all, so the bar is lowered.
            if not unread and ratio < drifted.thresholds.log_b / 2:
                drifted.decision = Decision.NEGATIVE

    def _cached(self, kind: str, band: int, cut: Callable[[int], Any]) -> Any:
        """A few bands at a time: most photos never need the last."""
        form = (kind, self._shape, self._comparison.transform, band)
        return self._cache.get(self._comparison.fingerprint, form, lambda: cut(band))

    def _cut_tiles(self, band: int) -> Pattern:
        return as_tiles(self._as_stored()[band * TILE : (band + _CACHED_BANDS) * TILE])

    def _cut_halves(self, band: int) -> Pattern | Spectrum:
        margin = 2 * self._drift.hypothesis.reach
        shape = (BANDS_A_STEP * TILE + 2 * margin, self._shape[1] + 2 * margin)
        rows = placed(self._as_stored(), shape, (margin, margin - band * TILE))
        return self._drift.prepared(halved_noise(rows).astype(np.int8))

    def _as_stored(self) -> Pattern:
        """The pattern as it would lie in the picture's file."""
        fingerprint, transform = self._comparison.fingerprint, self._comparison.transform
        frame = scaled_frame(self._shape, fingerprint.shape, transform)
        x, y = transform.shift
        pattern = self._cache.scaled(fingerprint, frame)
        covered = placed(pattern, turned(self._shape, transform.rotation), (-x, -y))
        return np.rot90(covered, transform.rotation // 90)
