"""For a steady camera: the fingerprint is in the top rows, but those lie a few pixels off.

It works at half size, where a shift costs a quarter and a quarter as many are needed.
"""

import math

import numpy as np

from prnu_core.geometry.drift.warps import shift_log_prior
from prnu_core.numerics.arrays import Pattern, Plane, Vector, Weighted
from prnu_core.numerics.jit import kernel

REACH = 2
"""In pixels at half size."""

# H1's z at half size over √threshold. The rows that the aligned test reads rule that out.
_STRENGTH = 1.8
_BLOCK_WIDTH = 128
_MOST_NOISE = 1500  # keeps a block's product within 32 bits
_SPAN = 2 * REACH + 1
_STRIDE = _BLOCK_WIDTH + 2 * REACH


class DisplacedEvidence:
    """Running sums over the rows read so far, for one fingerprint in one rotation."""

    def __init__(self) -> None:
        self._sums = np.zeros((_SPAN, _SPAN))
        self._variance = 0.0

    def add(self, residual: Weighted, pattern: Pattern) -> None:
        """Both from `lay_out`."""
        products = _correlate(residual, pattern)
        self._sums += products.sum(axis=0)
        self._variance += float(np.vdot(products, products)) / _SPAN**2

    def log_ratio(self, *, share: float, threshold: float) -> float:
        """As the aligned ratio, averaged over the shifts. `share` of the evidence has been read."""
        expected = _STRENGTH * math.sqrt(threshold * share)
        terms: Vector = self._sums * (expected / math.sqrt(self._variance or 1))
        terms += shift_log_prior(REACH)
        peak = float(terms.max())
        return math.log(np.exp(terms - peak).sum()) + peak - expected**2 / 2


def lay_out(half: Weighted, *, is_pattern: bool) -> Weighted:
    """Each block as one run with a pattern's row length, so that a shift is one dot product.

    A pattern has a margin of the reach on each side.
    """
    margin = 2 * REACH if is_pattern else 0
    count = -(-(half.shape[1] - margin) // _BLOCK_WIDTH)
    blocks = np.zeros((count, len(half) + is_pattern, _STRIDE), half.dtype)
    for index, block in enumerate(blocks):
        part = half[:, index * _BLOCK_WIDTH :][:, : _BLOCK_WIDTH + margin]
        block[: len(half), : part.shape[1]] = part
    return blocks.reshape(count, -1)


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
def _correlate(residual: Weighted, pattern: Pattern) -> Plane:
    products = np.empty((len(residual), _SPAN, _SPAN), np.float32)
    theirs = np.empty(pattern.shape[1], np.int16)
    for block in range(len(residual)):
        ours, narrow = residual[block], pattern[block]
        for index in range(theirs.size):
            theirs[index] = narrow[index]
        for down in range(_SPAN):
            row = theirs[down * _STRIDE :]
            a = b = c = d = e = np.int32(0)  # five shifts in one pass over the residual
            for index in range(ours.size):
                noise = np.int32(ours[index])
                a = np.int32(a + noise * np.int32(row[index]))
                b = np.int32(b + noise * np.int32(row[index + 1]))
                c = np.int32(c + noise * np.int32(row[index + 2]))
                d = np.int32(d + noise * np.int32(row[index + 3]))
                e = np.int32(e + noise * np.int32(row[index + 4]))
            products[block, down] = a, b, c, d, e
    return products
