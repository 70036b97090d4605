"""The log-likelihood ratio of the aligned test."""

import math
from dataclasses import dataclass

from prnu_core.noise.weighting import GAIN
from prnu_core.numerics.quantising import STEPS_PER_SIGMA
from prnu_core.numerics.tiles import TILE

ORDINARY_INFORMATION = 3.0
"""What a pixel adds to the variance of the correlation in the poorest ordinary scenes.

The unread rows are taken to be at least this good. So little evidence is expected of rows
that are blown, black or busy, and showing none there cannot reject the photo.
"""

_MIN_LIVE_TILES = 48  # fewer give no fair estimate of the spread
_ORDINARY_TILE = ORDINARY_INFORMATION * (TILE * GAIN * STEPS_PER_SIGMA) ** 2


@dataclass
class Evidence:
    """Running sums over the tiles read so far, for one fingerprint in one rotation."""

    total: float = 0.0
    squares: float = 0.0
    live: int = 0
    latest: float = 0.0
    """The mean square of the last part's tiles."""

    def add(self, total: float, squares: float, live: int) -> None:
        self.total += total
        self.squares += squares
        self.live += live
        self.latest = squares / live if live else 0.0

    def log_ratio(self, *, unread: int, threshold: float) -> float:
        """The log-likelihood ratio of H1 against H0, with `unread` tiles to come.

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
        # After a poor top, the last part says more of what is to come than the mean does.
        tile_to_come = max(variance / self.live, self.latest / 2, _ORDINARY_TILE)
        return variance / (variance + unread * tile_to_come)

    def _variance(self) -> float:
        """Neighbouring pixels are correlated, so it comes from whole tiles."""
        return max(self.squares - self.total**2 / self.live, self.squares / self.live)
