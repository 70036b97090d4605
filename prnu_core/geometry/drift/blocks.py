"""Correlate each block of a frame with the pattern, at every small shift."""

import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from prnu_core.numerics.arrays import Pattern, Plane, Vector, Weighted, shape_of
from prnu_core.numerics.block_spectra import Blocks, PackedBlocks
from prnu_core.numerics.shapes import Shape

PEAK_RADIUS = 5
"""The 11 × 11 shifts around the alignment are left out of any estimate of chance."""

_BLOCKS = 192  # 252 pixels a side at 12 megapixels, across which a phone's warp changes by under 1
_LEAST_SIDE = 64
_REACH = 1 / 200  # of the long side; the largest drift seen on a phone is 15 pixels in 4,032
_LEAST_REACH = 8
_JPEG_BLOCK = 8


@dataclass(frozen=True)
class BlockCorrelations:
    products: Plane
    """S[row, column, reach + down, reach + across] = Σ r(p) k(p + (down, across)) in a block."""
    variances: Vector
    """V[row, column]: of each of a block's products, by chance."""
    block: Shape

    @property
    def reach(self) -> int:
        return int(self.products.shape[-1] // 2)


def reach_of(frame: Shape) -> int:
    """The furthest drift that is looked for, in pixels down or across."""
    return max(round(_REACH * max(frame)), _LEAST_REACH)


class BlockGrid:
    def __init__(self, frame: Shape) -> None:
        height, width = frame
        side = max(math.sqrt(height * width / _BLOCKS), _LEAST_SIDE)
        counts = max(round(height / side), 1), max(round(width / side), 1)
        block = -(-height // counts[0]), -(-width // counts[1])
        self._blocks = Blocks(counts, block, reach_of(frame))

    def pattern_spectra(self, pattern: Pattern) -> PackedBlocks:
        return self._blocks.pattern_spectra(np.pad(pattern, self._blocks.reach))

    def correlate(self, residual: Weighted | Pattern, pattern: PackedBlocks) -> BlockCorrelations:
        return _levelled(self._blocks.products(residual, [pattern])[0], self._blocks.block)

    def correlate_once(self, residual: Weighted | Pattern, pattern: Pattern) -> BlockCorrelations:
        blocks = self._blocks
        return _levelled(
            blocks.products_once(residual, np.pad(pattern, blocks.reach)), blocks.block
        )

    def correlate_both_ways_up(
        self, residual: Weighted, pattern: PackedBlocks
    ) -> Iterator[BlockCorrelations]:
        """The blocks' correlations for the residual, and then for it turned by 180°."""
        blocks = self._blocks
        if residual.shape == tuple(map(operator.mul, blocks.counts, blocks.block)):
            both = blocks.products_both_ways_up(residual, pattern)
            return (_levelled(each, blocks.block) for each in both)
        return (self.correlate(each, pattern) for each in (residual, residual[::-1, ::-1]))


def correlate_blocks(residual: Weighted | Pattern, pattern: Pattern) -> BlockCorrelations:
    return BlockGrid(shape_of(residual)).correlate_once(residual, pattern)


def _levelled(products: Plane, block: Shape) -> BlockCorrelations:
    """A block's variance is the mean square of its products, outside the peak at no shift.

    Chance correlates better at the shifts that align the two JPEG grids, since both put their
    energy in the blocks' corners. Such shifts are scaled down to the variance of the others.
    """
    span = products.shape[-1]
    squares = np.square(products).reshape(-1, span * span)
    is_far = np.abs(np.arange(span) - span // 2) > PEAK_RADIUS
    far = np.logical_or.outer(is_far, is_far).ravel()
    variances = (squares @ far.astype(np.float32)).astype(np.float64) / far.sum()
    by_shift = squares.sum(axis=0).reshape(span, span) / (variances.sum() or 1)
    products *= _grid_gains(by_shift)
    return BlockCorrelations(products, variances.reshape(products.shape[:2]), block)


def _grid_gains(by_shift: Vector) -> Plane:
    """From the median of the shifts that lie whole JPEG blocks apart."""
    span = len(by_shift)
    padded = np.pad(by_shift, (0, -span % _JPEG_BLOCK), constant_values=np.nan)
    count = len(padded) // _JPEG_BLOCK
    excess = np.nanmedian(padded.reshape(count, _JPEG_BLOCK, count, _JPEG_BLOCK), axis=(0, 2))
    gains = np.maximum(excess, 1) ** -0.5
    return np.tile(gains.astype(np.float32), (count, count))[:span, :span]
