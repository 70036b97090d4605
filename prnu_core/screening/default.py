"""The default screen: Wald's SPRT on bands of rows, in the order of the file.

H1 is the weakest photo that the full test still matches: one whose whole frame comes to
z = √threshold. Each band is expected to show a part of that, in proportion to its variance.
"""

import math
from dataclasses import dataclass

import numpy as np

from prnu_core.decoding.picture import Picture
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import placed
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.transforms import Transform, scaled_frame
from prnu_core.noise.bands import band_residual
from prnu_core.noise.weighting import GAIN
from prnu_core.numerics.arrays import Pattern
from prnu_core.numerics.quantising import STEPS_PER_SIGMA
from prnu_core.numerics.shapes import Shape, turned
from prnu_core.numerics.tiles import TILE, as_tiles, correlate_tiles
from prnu_core.screening.sprt import SequentialTest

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

    def add(self, total: float, squares: float, live: int) -> None:
        self.total += total
        self.squares += squares
        self.live += live

    def log_ratio(self, *, read: int, unread: int, threshold: float) -> float:
        """Of H1 against H0, after `read` tiles with `unread` to come.

        With S the total, V its variance and W the variance to come, H1 expects a z of
        μ = √(threshold · V / (V + W)) so far, and the ratio is μ S / √V − μ² / 2.
        """
        if self.live < _MIN_LIVE_TILES:
            return 0.0
        # Neighbouring pixels are correlated, so the variance comes from whole tiles.
        variance = max(self.squares - self.total**2 / self.live, self.squares / self.live)
        to_come = unread * max(variance / read, _ORDINARY_TILE)
        expected = math.sqrt(threshold * variance / (variance + to_come))
        return expected * self.total / math.sqrt(variance) - expected**2 / 2


def run_default_screen(
    picture: Picture,
    comparisons: list[tuple[Fingerprint, Transform, SequentialTest]],
    *,
    threshold: float,
    cache: PatternCache,
) -> float:
    """Feed the tests until all have decided or the rows end. Returns the share of rows read."""
    bands, columns = picture.shape[0] // TILE, picture.shape[1] // TILE
    running = [_Running(*comparison) for comparison in comparisons]
    for band in range(bands):
        rows = (band + 1) * TILE
        top = picture.top(rows)
        if len(top) < rows:
            return band * TILE / picture.shape[0]
        residual = as_tiles(band_residual(top, band))[0]
        read, unread = (band + 1) * columns, (bands - band - 1) * columns
        for each in running:
            each.evidence.add(*correlate_tiles(residual, each.tiles(band, picture.shape, cache)))
            log_ratio = each.evidence.log_ratio(read=read, unread=unread, threshold=threshold)
            each.test.observe(log_ratio - each.test.log_ratio)
        running = [each for each in running if each.test.is_open]
        if not running:
            return rows / picture.shape[0]
    return 1.0


class _Running:
    def __init__(
        self, fingerprint: Fingerprint, transform: Transform, test: SequentialTest
    ) -> None:
        self.test = test
        self.evidence = Evidence()
        self._fingerprint = fingerprint
        self._transform = transform

    def tiles(self, band: int, shape: Shape, cache: PatternCache) -> Pattern:
        """For bands in order. They are cached a few at a time: most photos never need the last."""
        if band % _CACHED_BANDS == 0:
            form = ("tiles", shape, self._transform, band)
            self._tiles = cache.get(self._fingerprint, form, lambda: self._cut(band, shape, cache))
        tiles: Pattern = self._tiles[band % _CACHED_BANDS]
        return tiles

    def _cut(self, band: int, shape: Shape, cache: PatternCache) -> Pattern:
        transform = self._transform
        frame = scaled_frame(shape, self._fingerprint.shape, transform)
        x, y = transform.shift
        pattern = cache.scaled(self._fingerprint, frame)
        covered = placed(pattern, turned(shape, transform.rotation), (-x, -y))
        as_stored = np.rot90(covered, transform.rotation // 90)
        return as_tiles(as_stored[band * TILE : (band + _CACHED_BANDS) * TILE])
