"""The second hypothesis: the fingerprint is there, but moved, as far as the full test follows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from prnu_core.geometry.drift.blocks import BlockCorrelations, reach_of
from prnu_core.geometry.drift.search import GRADIENT, wandering_log_ratio
from prnu_core.geometry.drift.warps import WarpSums, warps_up_to
from prnu_core.numerics.arrays import Plane, Vector, Weighted
from prnu_core.numerics.block_spectra import PackedBlocks
from prnu_core.numerics.lane_fft.blocks import LaneBlocks
from prnu_core.numerics.shapes import Area, Shape

# H1's z over √threshold. The full test charges for its search, so a drifted photo needs more than
# an aligned one.
_STRENGTH = 1.5
_BLOCK = 256
_WARP_STEP = 2.0  # coarser than the full test's, since a pair of blocks blurs a warp anyway
_WANDER_BAR = 0.0  # a log ratio that chance passes in about one of a hundred frames


@dataclass(frozen=True)
class PatchBlocks:
    blocks: LaneBlocks
    down: Vector
    """The centres of their rows, in half long sides from the frame's."""
    across: Vector
    """The same for their pairs."""

    def products(self, residual: Weighted, patterns: Sequence[PackedBlocks]) -> Plane:
        """Blocks go in pairs, across which a usual warp changes by about a pixel."""
        return self.blocks.products(residual, patterns, joined=2)


@lru_cache(maxsize=256)
def blocks_of(area: Area, frame: Shape) -> PatchBlocks:
    counts = -(-area.rows // _BLOCK), -(-area.columns // _BLOCK)
    block = -(-area.rows // counts[0]), -(-area.columns // counts[1])
    down = [area.top + (row + 0.5) * block[0] for row in range(counts[0])]
    across = [area.left + min(n + 1, counts[1] - 0.5) * block[1] for n in range(0, counts[1], 2)]
    y, x = np.subtract(down, frame[0] / 2), np.subtract(across, frame[1] / 2)
    unit = 2 / max(frame)
    return PatchBlocks(LaneBlocks(counts, block, reach_of(frame)), y * unit, x * unit)


class DriftEvidence:
    """Running sums over the patches read so far, for one fingerprint in one rotation."""

    def __init__(self, frame: Shape) -> None:
        self._frame, self._reach = frame, reach_of(frame)
        warps = warps_up_to(GRADIENT * self._reach, skewed=False, step=_WARP_STEP)
        self._sums = WarpSums(warps, self._reach)
        self._read: list[tuple[PatchBlocks, Plane]] = []

    def add(self, blocks: PatchBlocks, products: Plane, variance: float) -> None:
        self._sums.add(products, variance, blocks.down, blocks.across)
        self._read.append((blocks, products))

    def log_ratio(self, *, share: float, threshold: float) -> float:
        """As the aligned ratio, averaged over the warps. `share` of the evidence has been read.

        The full test's prior would spare little reading here, and lose more far-moved photos.
        """
        expected = _STRENGTH * math.sqrt(threshold * share)
        return self._sums.log_mean(expected) - expected**2 / 2

    def wandering_log_ratio(self) -> float:
        """The full test's ratio for fields that no warp follows, such as a lens's correction.

        So many fields cannot be ruled out from a part of the frame. This only keeps a photo that
        they explain better than chance does, and is −∞ for any other.
        """
        ratio = wandering_log_ratio(self._in_grid(), self._sums)
        return ratio if ratio > _WANDER_BAR else -math.inf

    def _in_grid(self) -> BlockCorrelations:
        """Each pair of blocks in the nearest cell. Cells that were not read show nothing."""
        (height, width), span = self._frame, 2 * self._reach + 1
        counts = max(round(height / _BLOCK), 1), max(round(width / (2 * _BLOCK)), 1)
        grid = np.zeros((*counts, span, span), np.float32)
        half = max(self._frame) / 2
        for blocks, products in self._read:
            rows = ((blocks.down * half / height + 0.5) * counts[0]).astype(np.intp)
            columns = ((blocks.across * half / width + 0.5) * counts[1]).astype(np.intp)
            rows, columns = np.minimum(rows, counts[0] - 1), np.minimum(columns, counts[1] - 1)
            for row, column in np.ndindex(products.shape[:2]):
                grid[rows[row], columns[column]] += products[row, column]
        variances = np.einsum("rcyx,rcyx->rc", grid, grid).astype(np.float64) / span**2
        return BlockCorrelations(grid, variances, (height // counts[0], width // counts[1]))
