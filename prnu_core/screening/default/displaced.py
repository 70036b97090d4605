"""For a steady camera: the fingerprint is in the top rows, but those lie a few pixels off.

It works at half size, where the transforms cost a quarter.
"""

import math
from collections.abc import Sequence

import numpy as np

from prnu_core.geometry.drift.warps import shift_log_prior
from prnu_core.numerics.arrays import Pattern, Plane, Weighted
from prnu_core.numerics.block_spectra import Blocks, PackedBlocks
from prnu_core.numerics.exponentials import log_sum_exp
from prnu_core.numerics.jit import kernel

# In pixels at half size. The shifts beyond the reach show what chance gives.
_REACH, _CHANCE_REACH = 2, 6
MARGIN = 2 * _CHANCE_REACH
"""How many pixels of the fingerprint must surround a band, so that every shift is covered."""

# H1's z at half size over √threshold. The rows that the aligned test reads rule that out.
_STRENGTH = 1.8
_BLOCK_WIDTH = 238
_LOG_PRIOR = shift_log_prior(_REACH).astype(np.float32).reshape(1, -1)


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
        self._sums: Plane = np.zeros_like(_LOG_PRIOR)
        self._variance = 0.0

    def add(self, products: Plane) -> None:
        self._variance += _add_near(products, self._sums)

    def log_ratio(self, *, share: float, threshold: float) -> float:
        """As the aligned ratio, averaged over the shifts. `share` of the evidence has been read."""
        expected = _STRENGTH * math.sqrt(threshold * share)
        factor = expected / math.sqrt(self._variance or 1)
        return log_sum_exp(self._sums, factor, _LOG_PRIOR) - expected**2 / 2


@kernel
def _add_near(products: Plane, sums: Plane) -> float:
    """Into one row. Returns the mean square at the other shifts."""
    near, far_energy = 0, 0.0
    for y, x in np.ndindex(products.shape):
        if max(abs(y - _CHANCE_REACH), abs(x - _CHANCE_REACH)) <= _REACH:
            sums[0, near] += products[y, x]
            near += 1
        else:
            far_energy += float(products[y, x]) ** 2
    return far_energy / (products.size - near)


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
