"""The default screen's second hypothesis: the fingerprint is there, a few pixels off.

It works at half size, where a shift costs a quarter and a quarter as many are needed.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.fft

from prnu_core.geometry.drift.warps import WarpSums, warps_up_to
from prnu_core.numerics.arrays import Pattern, Plane, Weighted
from prnu_core.numerics.fourier import Spectrum
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.shapes import Shape

BANDS_A_STEP = 4

_BLOCK_WIDTH = 128
_FFT_SIZE = (80, 144)  # a block, with the greatest reach on each side
_MOST_DIRECT_REACH = 3  # beyond it, the FFT is quicker than a product for each shift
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


class Step:
    """A few bands of the residual at half size, for all cameras."""

    def __init__(self, residual: Weighted) -> None:
        self.residual = residual

    @cached_property
    def spectra(self) -> Spectrum:
        return _block_spectra(self.residual, _BLOCK_WIDTH).conj()


def _block_spectra(plane: Weighted | Pattern, width: int) -> Spectrum:
    lefts = range(0, plane.shape[1], _BLOCK_WIDTH)
    blocks = np.zeros((len(lefts), *_FFT_SIZE), np.float32)
    for block, left in zip(blocks, lefts, strict=True):
        part = plane[:, left : left + width]
        block[: len(part), : part.shape[1]] = part
    spectra: Spectrum = scipy.fft.rfft2(blocks)
    return spectra


class DriftEvidence:
    """Running sums over the rows read so far, for one fingerprint in one rotation."""

    def __init__(self, hypothesis: DriftHypothesis, shape: Shape) -> None:
        self.hypothesis = hypothesis
        self._shape = shape
        self._sums = WarpSums(warps_up_to(hypothesis.gradient, skewed=False), hypothesis.reach)

    def prepared(self, pattern: Pattern) -> Pattern | Spectrum:
        """A step's rows of the halved pattern, with a margin of the reach, as `add` takes them."""
        if self.hypothesis.reach <= _MOST_DIRECT_REACH:
            return pattern
        return _block_spectra(pattern, _BLOCK_WIDTH + 2 * self.hypothesis.reach)

    def add(self, step: Step, pattern: Any, first_row: int) -> None:
        reach, residual = self.hypothesis.reach, step.residual
        if reach <= _MOST_DIRECT_REACH:
            products = _correlate(residual, pattern[: len(residual) + 2 * reach], reach)
        else:
            near = scipy.fft.ifft(
                step.spectra * pattern[: len(step.spectra)], axis=1, overwrite_x=True
            )
            products = scipy.fft.irfft(near[:, : 2 * reach + 1])[:, :, : 2 * reach + 1].copy()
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
