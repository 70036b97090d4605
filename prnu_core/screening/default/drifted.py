"""The second hypothesis on patches: the fingerprint is there, but slightly warped."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from prnu_core.geometry.drift.warps import WarpSums, warps_up_to
from prnu_core.numerics.arrays import Plane, Vector, Weighted
from prnu_core.numerics.block_spectra import Blocks, PackedBlocks
from prnu_core.numerics.shapes import Area, Shape
from prnu_core.numerics.tiles import TILE

# H1's z over √threshold. The full test charges for its search, so a drifted photo needs more than
# an aligned one: at 1.5, real ones that were weakened until they just matched are dropped about as
# often as the miss chance allows. A steady camera's needs no more than the aligned test reads.
_STRENGTH_IF_DRIFTING = 1.5
_STRENGTH_IF_STEADY = 2.2
_REACH = 1 / 336  # of the long side: 12 pixels in 4,032
_LEAST_REACH = 5
_GRADIENT = 0.4  # of the reach
_GRADIENT_IF_TRIMMED = 0.85
_BLOCK = 256


class Patch:
    """A part of the residual, in the forms that all cameras share."""

    def __init__(self, area: Area, residual: Weighted, frame: Shape) -> None:
        self.area = area
        middles = residual[TILE // 2 :: TILE, : area.columns // TILE * TILE]
        self.live_tiles = int(middles.reshape(-1, TILE).any(axis=1).sum())
        """Those that are not blank."""
        self.blocks, self.centres = _blocks(area, frame)
        self._residual = residual

    def products(self, patterns: Sequence[PackedBlocks]) -> Plane:
        """Blocks go in pairs, across which the steepest warp changes by about a pixel."""
        return self.blocks.products(self._residual, patterns, joined=2)


class DriftEvidence:
    """Running sums over the patches read so far, for one fingerprint in one rotation."""

    def __init__(self, frame: Shape, *, is_steady: bool, may_be_trimmed: bool) -> None:
        self._strength = _STRENGTH_IF_STEADY if is_steady else _STRENGTH_IF_DRIFTING
        reach = _reach(frame)
        gradient = _GRADIENT_IF_TRIMMED if may_be_trimmed else _GRADIENT
        self._sums = WarpSums(warps_up_to(gradient * reach, skewed=False), reach)

    def add(self, patch: Patch, products: Plane, variance: float) -> None:
        self._sums.add(products, variance, *patch.centres)

    def log_ratio(self, *, share: float, threshold: float) -> float:
        """As the aligned ratio, averaged over the warps. `share` of the evidence has been read."""
        expected = self._strength * math.sqrt(threshold * share)
        return self._sums.log_mean(expected) - expected**2 / 2


@lru_cache(maxsize=256)
def _blocks(area: Area, frame: Shape) -> tuple[Blocks, tuple[Vector, Vector]]:
    """And the centres of their rows and of their pairs, in half long sides from the frame's."""
    counts = -(-area.rows // _BLOCK), -(-area.columns // _BLOCK)
    block = -(-area.rows // counts[0]), -(-area.columns // counts[1])
    down = [area.top + (row + 0.5) * block[0] for row in range(counts[0])]
    across = [area.left + min(n + 1, counts[1] - 0.5) * block[1] for n in range(0, counts[1], 2)]
    y, x = np.subtract(down, frame[0] / 2), np.subtract(across, frame[1] / 2)
    return Blocks(counts, block, _reach(frame)), (y * (2 / max(frame)), x * (2 / max(frame)))


def _reach(frame: Shape) -> int:
    return max(round(_REACH * max(frame)), _LEAST_REACH)
