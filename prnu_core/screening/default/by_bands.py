"""The cheapest reading, for a steady camera: thin bands from the top, with a cheap residual."""

import numpy as np

from prnu_core.decoding.picture import Picture
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.overlay import Overlay
from prnu_core.noise.quick import band_residual
from prnu_core.numerics.arrays import Pattern, Weighted
from prnu_core.numerics.shapes import Area, Shape
from prnu_core.numerics.tiles import TILE, as_tiles, correlate_tiles
from prnu_core.screening.default.comparison import Comparison
from prnu_core.screening.default.displaced import REACH, DisplacedEvidence, halved_noise, lay_out
from prnu_core.screening.default.evidence import Evidence
from prnu_core.screening.sprt import Decision

_BANDS_A_STEP = 4  # of the test for a displaced top


def screen_by_bands(
    picture: Picture, comparisons: list[Comparison], *, threshold: float, cache: PatternCache
) -> float:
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
        if any(each.comparison.looks_for_drift for each in running):
            halves.append(halved_noise(residual))
            if len(halves) == _BANDS_A_STEP or band == bands - 1:
                step, halves = lay_out(np.concatenate(halves), is_pattern=False), []
        running = [each for each in running if each.observe(band, tiles, step)]
        if not running:
            return rows / picture.shape[0]
    return 1.0


class _Running:
    def __init__(
        self, comparison: Comparison, shape: Shape, threshold: float, cache: PatternCache
    ) -> None:
        self.comparison = comparison
        self._shape = shape
        self._threshold = threshold
        self._overlay = Overlay(comparison.fingerprint, shape, comparison.fit, cache)
        self._covered = self._overlay.covered
        self._evidence = Evidence()
        self._displaced = DisplacedEvidence()

    def observe(self, band: int, tiles: Weighted, step: Weighted | None) -> bool:
        """For bands in order. `step` holds the last few at half size, when they are complete.

        Returns whether more are wanted.
        """
        if band % _BANDS_A_STEP == 0:
            area = Area(band * TILE, 0, _BANDS_A_STEP * TILE, self._shape[1])
            self._tiles, self._halves = self._overlay.prepared("bands", area, 2 * REACH, _prepare)
        self._evidence.add(*correlate_tiles(tiles, self._tiles[band % _BANDS_A_STEP]))
        top, _, rows, columns = self._covered
        unread = max((top + rows) // TILE - max(band + 1, top // TILE), 0) * (columns // TILE)
        aligned, drifted = self.comparison.aligned, self.comparison.drifted
        if aligned.is_open:
            aligned.reach(self._evidence.log_ratio(unread=unread, threshold=self._threshold))
        if drifted and drifted.is_open:
            ratio = drifted.log_ratio
            if step is not None:
                self._displaced.add(step, self._halves)
                share = self._evidence.share(unread=unread)
                ratio = self._displaced.log_ratio(share=share, threshold=self._threshold)
            drifted.reach(ratio)
            # Half size shows too little for the frame's end to settle all, so the bar is lowered.
            if not unread and ratio < drifted.thresholds.log_b / 2:
                drifted.decision = Decision.NEGATIVE
        return self.comparison.is_open


def _prepare(pattern: Pattern) -> tuple[Pattern, Pattern]:
    margin = 2 * REACH
    halves = lay_out(halved_noise(pattern), is_pattern=True).astype(np.int8)
    return as_tiles(pattern[margin:-margin, margin:-margin]), halves
