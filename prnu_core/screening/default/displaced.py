"""For a steady camera: the fingerprint is in the top rows, but those lie a few pixels off.

It works at half size, where the transforms cost a quarter.
"""

import math
from collections.abc import Sequence

import numpy as np

from prnu_core.geometry.drift.warps import shift_log_prior
from prnu_core.numerics.arrays import Pattern, Plane, Vector, Weighted
from prnu_core.numerics.block_spectra import Blocks, PackedBlocks
from prnu_core.numerics.jit import kernel

# In pixels at half size. The shifts beyond the reach show what chance gives.
_REACH, _CHANCE_REACH = 2, 6
MARGIN = 2 * _CHANCE_REACH
"""That a pattern needs around a band."""

# H1's z at half size over √threshold. The rows that the aligned test reads rule that out.
_STRENGTH = 1.8
_BLOCK_WIDTH = 238
_NEAR = slice(_CHANCE_REACH - _REACH, _CHANCE_REACH + _REACH + 1)


class HalvedBand:
    """A band of the residual, in the form that all cameras share."""

    def __init__(self, residual: Weighted) -> None:
        self._half = halved_noise(residual)
        rows, columns = self._half.shape
        count = -(-columns // _BLOCK_WIDTH)
        self._blocks = Blocks((1, count), (rows, -(-columns // count)), _CHANCE_REACH)

    def spectra(self, pattern: Pattern) -> PackedBlocks:
        return self._blocks.pattern_spectra(halved_noise(pattern))

    def products(self, patterns: Sequence[PackedBlocks]) -> Plane:
        """[pattern, down, across], of the whole band."""
        return self._blocks.products(self._half, patterns, joined=self._blocks.counts[1])[:, 0, 0]


class DisplacedEvidence:
    """Running sums over the rows read so far, for one fingerprint in one rotation."""

    def __init__(self) -> None:
        self._sums = np.zeros((2 * _REACH + 1,) * 2)
        self._variance = 0.0

    def add(self, products: Plane) -> None:
        near = products[_NEAR, _NEAR]
        self._sums += near
        far_energy = max(float(np.vdot(products, products) - np.vdot(near, near)), 0.0)
        self._variance += far_energy / (products.size - near.size)

    def log_ratio(self, *, share: float, threshold: float) -> float:
        """As the aligned ratio, averaged over the shifts. `share` of the evidence has been read."""
        expected = _STRENGTH * math.sqrt(threshold * share)
        terms: Vector = self._sums * (expected / math.sqrt(self._variance or 1))
        terms += shift_log_prior(_REACH)
        return float(np.logaddexp.reduce(terms, axis=None)) - expected**2 / 2


@kernel
def halved_noise(noise: Weighted | Pattern) -> Weighted:
    """The means of 2 × 2 pixels."""
    half = np.empty((noise.shape[0] // 2, noise.shape[1] // 2), np.int16)
    for y in range(half.shape[0]):
        upper, lower, line = noise[2 * y], noise[2 * y + 1], half[y]
        for x in range(line.size):
            total = np.int32(upper[2 * x]) + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]
            # Halves round up and down in turn: a bias in both planes would correlate.
            line[x] = (total + 1 + (x & 1)) >> 2
    return half
