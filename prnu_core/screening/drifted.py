"""The default screen's second hypothesis: the fingerprint is there, a few pixels off.

It works at half size, where a shift costs a quarter and a quarter as many are needed.
"""

import math
from dataclasses import dataclass

import numpy as np

from prnu_core.geometry.drift.warps import WarpSums, warps_up_to
from prnu_core.numerics.arrays import Pattern, Plane, Weighted
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.shapes import Shape

BANDS_A_STEP = 4

_BLOCK_WIDTH = 128
_MOST_NOISE = 1500  # keeps a block's product within 32 bits


@dataclass(frozen=True)
class DriftHypothesis:
    reach: int
    gradient: float
    """Both in pixels at half size."""
    strength: float
    """The z of H1's whole frame at half size, over the root of the threshold."""


DRIFTING = DriftHypothesis(reach=8, gradient=3.0, strength=1.0)
"""The weakest drifted match has a z of about 1.4 √threshold, and half size keeps 0.7 of it."""

STEADY = DriftHypothesis(reach=2, gradient=0.0, strength=1.8)
"""For a displaced top. So strong a photo is ruled out by the rows that the aligned test reads."""


class DriftEvidence:
    """Running sums over the rows read so far, for one fingerprint in one rotation."""

    def __init__(self, hypothesis: DriftHypothesis, shape: Shape) -> None:
        self.hypothesis = hypothesis
        self._shape = shape
        self._sums = WarpSums(warps_up_to(hypothesis.gradient, skewed=False), hypothesis.reach)

    def add(self, residual: Weighted, pattern: Pattern, first_row: int) -> None:
        """Both are halved. `pattern` has a margin of the reach on all sides."""
        reach = self.hypothesis.reach
        products = _correlate(residual, pattern[: len(residual) + 2 * reach], reach)
        (height, width), half_side = self._shape, max(self._shape) / 2
        y = (first_row + len(residual) - height / 2) / half_side
        x = ((np.arange(len(products)) + 0.5) * 2 * _BLOCK_WIDTH - width / 2) / half_side
        variance = float(np.vdot(products, products)) / products[0].size
        self._sums.add_row(products, variance, y, x)

    def log_ratio(self, *, share: float, threshold: float) -> float:
        """As the aligned ratio, averaged over the warps. `share` of the evidence has been read."""
        expected = self.hypothesis.strength * math.sqrt(threshold * share)
        terms = expected * self._sums.z() + self._sums.log_prior()
        peak = float(terms.max())
        return math.log(np.exp(terms - peak).sum()) + peak - expected**2 / 2


@kernel
def halved_noise(noise: Weighted | Pattern) -> Weighted:
    """The means of 2 × 2 pixels."""
    half = np.empty((noise.shape[0] // 2, noise.shape[1] // 2), np.int16)
    for y in range(half.shape[0]):
        upper, lower, line = noise[2 * y], noise[2 * y + 1], half[y]
        for x in range(line.size):
            total = np.int32(upper[2 * x]) + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]
            # Halves round up and down in turn: a bias in both planes would correlate.
            line[x] = min(max((total + 1 + (x & 1)) >> 2, -_MOST_NOISE), _MOST_NOISE)
    return half


@kernel
def _correlate(residual: Weighted, pattern: Pattern, reach: int) -> Plane:
    """Each block is laid out with the pattern's row length, so that a shift is one dot product."""
    height, width = residual.shape
    span, stride = 2 * reach + 1, _BLOCK_WIDTH + 2 * reach
    products = np.empty((-(-width // _BLOCK_WIDTH), span, span), np.float32)
    ours = np.empty(height * stride, np.int16)
    theirs = np.empty((height + span) * stride, np.int16)
    for block in range(len(products)):
        left = block * _BLOCK_WIDTH
        _lay_out(residual, left, _BLOCK_WIDTH, stride, ours)
        _lay_out(pattern, left, stride, stride, theirs)
        for down in range(span):
            for across in range(span):
                shifted = theirs[down * stride + across :]
                product = np.int32(0)
                for index in range(ours.size):
                    product = np.int32(product + np.int32(ours[index]) * np.int32(shifted[index]))
                products[block, down, across] = product
    return products


@kernel
def _lay_out(plane: Weighted | Pattern, left: int, width: int, stride: int, out: Weighted) -> None:
    out[:] = 0
    for y in range(len(plane)):
        source, target = plane[y, left : left + width], out[y * stride :]
        for x in range(source.size):
            target[x] = source[x]
