"""The second hypothesis on patches: the fingerprint is there, but slightly warped."""

import math
from functools import cached_property

import numpy as np

from prnu_core.geometry.drift.warps import WarpSums, warps_up_to
from prnu_core.numerics.arrays import Weighted
from prnu_core.numerics.block_spectra import Blocks, PackedBlocks
from prnu_core.numerics.fourier import Spectrum
from prnu_core.numerics.shapes import Area, Shape
from prnu_core.numerics.tiles import TILE, as_tiles

# H1's z over √threshold. The full test charges for its search, so a drifted photo needs more than
# an aligned one: at 1.5, real ones that were weakened until they just matched are dropped about as
# often as the miss chance allows. A steady camera's needs no more than the aligned test reads.
_STRENGTH_IF_DRIFTING = 1.5
_STRENGTH_IF_STEADY = 2.2
_REACH = 1 / 336  # of the long side: 12 pixels in 4,032
_LEAST_REACH = 5
_GRADIENT = 0.4  # of the reach
_BLOCK = 256


class Patch:
    """A part of the residual, in the forms that all cameras share."""

    def __init__(self, area: Area, residual: Weighted, frame: Shape) -> None:
        self.area = area
        self.tiles = as_tiles(residual).reshape(-1, TILE * TILE)
        counts = -(-area.rows // _BLOCK), -(-area.columns // _BLOCK)
        block = -(-area.rows // counts[0]), -(-area.columns // counts[1])
        self.blocks = Blocks(counts, block, _reach(frame))
        self._residual = residual

    @cached_property
    def spectra(self) -> list[Spectrum]:
        return list(self.blocks.residual_spectra(self._residual))


class DriftEvidence:
    """Running sums over the patches read so far, for one fingerprint in one rotation."""

    def __init__(self, frame: Shape, *, is_steady: bool) -> None:
        self._frame = frame
        self._strength = _STRENGTH_IF_STEADY if is_steady else _STRENGTH_IF_DRIFTING
        reach = _reach(frame)
        self._sums = WarpSums(warps_up_to(_GRADIENT * reach, skewed=False), reach)

    def add(self, patch: Patch, pattern: PackedBlocks) -> None:
        """Blocks go in pairs, across which the steepest warp changes by about a pixel."""
        (rows, columns), (tall, wide) = patch.blocks.counts, patch.blocks.block
        firsts = [row * columns + x for row in range(rows) for x in range(0, columns - 1, 2)]
        products = patch.blocks.products(patch.spectra, pattern, joined=firsts)
        (height, width), half_side = self._frame, max(self._frame) / 2
        middles = np.minimum(np.arange(1, columns + 1, 2), columns - 0.5)
        x = (patch.area.left + middles * wide - width / 2) / half_side
        for row, own in enumerate(products.reshape(rows, len(x), *products.shape[1:])):
            y = (patch.area.top + (row + 0.5) * tall - height / 2) / half_side
            self._sums.add_row(own, float(np.vdot(own, own)) / own[0].size, y, x)

    def log_ratio(self, *, share: float, threshold: float) -> float:
        """As the aligned ratio, averaged over the warps. `share` of the evidence has been read."""
        expected = self._strength * math.sqrt(threshold * share)
        terms = np.float32(expected) * self._sums.z() + self._sums.log_prior()
        peak = float(terms.max())
        return math.log(np.exp(terms - np.float32(peak)).sum()) + peak - expected**2 / 2


def _reach(frame: Shape) -> int:
    return max(round(_REACH * max(frame)), _LEAST_REACH)
