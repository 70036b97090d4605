"""Correlate each block of a frame with the pattern, at every small shift."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft

from prnu_core.numerics.arrays import Pattern, Plane, Vector, Weighted, shape_of
from prnu_core.numerics.fourier import Spectrum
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


class BlockGrid:
    def __init__(self, frame: Shape) -> None:
        height, width = frame
        side = max(math.sqrt(height * width / _BLOCKS), _LEAST_SIDE)
        self.counts = max(round(height / side), 1), max(round(width / side), 1)
        self.block = -(-height // self.counts[0]), -(-width // self.counts[1])
        self.reach = max(round(_REACH * max(frame)), _LEAST_REACH)
        self._size = [scipy.fft.next_fast_len(n + 2 * self.reach, real=True) for n in self.block]

    def residual_spectra(self, residual: Weighted) -> Iterator[Spectrum]:
        return (np.conjugate(each, out=each) for each in self._spectra(residual, 0))

    def pattern_spectra(self, pattern: Pattern) -> Iterator[Spectrum]:
        return self._spectra(np.pad(pattern, self.reach), 2 * self.reach)

    def correlate(
        self, residual: Iterable[Spectrum], pattern: Iterable[Spectrum]
    ) -> BlockCorrelations:
        span = 2 * self.reach + 1
        near = [
            scipy.fft.ifft(ours * theirs, axis=0, overwrite_x=True)[:span].copy()
            for ours, theirs in zip(residual, pattern, strict=True)
        ]
        products = scipy.fft.irfft(np.array(near), self._size[1])[:, :, :span]
        return _levelled(products.reshape(*self.counts, span, span).copy(), self.block)

    def _spectra(self, plane: Weighted | Pattern, margin: int) -> Iterator[Spectrum]:
        (tall, wide), (height, width) = self.block, self._size
        rows = np.empty((tall + margin, width), np.float32)
        for row, column in np.ndindex(self.counts):
            block = plane[row * tall :, column * wide :][: tall + margin, : wide + margin]
            rows[:] = 0
            rows[: len(block), : block.shape[1]] = block
            yield scipy.fft.fft(scipy.fft.rfft(rows), height, axis=0, overwrite_x=True)


def correlate_blocks(residual: Weighted, pattern: Pattern) -> BlockCorrelations:
    grid = BlockGrid(shape_of(residual))
    return grid.correlate(grid.residual_spectra(residual), grid.pattern_spectra(pattern))


def _levelled(products: Plane, block: Shape) -> BlockCorrelations:
    """A block's variance is the mean square of its products, outside the peak at no shift.

    Chance correlates better at the shifts that align the two JPEG grids, since both put their
    energy in the blocks' corners. Such shifts are scaled down to the variance of the others.
    """
    squares = np.square(products, dtype=np.float64)
    is_far = np.abs(np.arange(products.shape[-1]) - products.shape[-1] // 2) > PEAK_RADIUS
    variances = squares[:, :, np.logical_or.outer(is_far, is_far)].mean(axis=2)
    by_shift = squares.sum(axis=(0, 1)) / (variances.sum() or 1)
    for down, across in np.ndindex(_JPEG_BLOCK, _JPEG_BLOCK):
        excess = np.median(by_shift[down::_JPEG_BLOCK, across::_JPEG_BLOCK])
        if excess > 1:
            products[:, :, down::_JPEG_BLOCK, across::_JPEG_BLOCK] /= math.sqrt(excess)
    return BlockCorrelations(products, variances, block)
