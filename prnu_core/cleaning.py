"""From a raw estimate of the PRNU to a fingerprint: take out what is not unique to the sensor."""

import numpy as np

from prnu_core import fourier
from prnu_core.arrays import Pattern, Plane
from prnu_core.errors import FingerprintError
from prnu_core.periodic import find_period, remove_linear_pattern, remove_period, usual_period
from prnu_core.wavelet import keep_noise

STEPS_PER_SIGMA = 24
"""A pattern's standard deviation. Clipping at ±127 keeps hot pixels from deciding a test."""

_MAX_PERIODS = 3
# The filter flattens what is above this many times the mean power. At 1 it would also flatten
# the middle frequencies, which are the part of a fingerprint that survives compression.
_HEADROOM = 2.0
_SPIKE = 3.5  # times the flattened level; noise alone passes it in 5 bins of a million


def clean(estimate: Plane) -> Plane:
    """Mean subtraction and Fourier-domain Wiener filtering (Chen et al.), and periodic patterns.

    `estimate` is used up.
    """
    shape = (estimate.shape[0], estimate.shape[1])
    grid = fourier.fast_grid(shape)
    remove_linear_pattern(estimate)
    periods = [usual_period(shape)]
    while True:
        remove_period(estimate, periods[-1])
        spectrum = fourier.forward(estimate, grid)
        magnitude = np.abs(spectrum)
        period = find_period(np.square(magnitude), shape)
        if period is None or period in periods or len(periods) > _MAX_PERIODS:
            break
        periods.append(period)
    variance = np.float32(_HEADROOM * _energy(estimate) / (grid[0] * grid[1]))
    if not variance > 0:
        raise FingerprintError("there is no noise in it to take a fingerprint from")
    spectrum *= _wiener_gain(magnitude, variance)
    cleaned = fourier.inverse(spectrum, shape)
    for period in periods:  # the filter brings a little of each back
        remove_period(cleaned, period)
    return cleaned


def quantise(plane: Plane) -> tuple[Pattern, float]:
    """Return `plane` in steps of a 24th of its standard deviation, and that step."""
    step = float(np.sqrt(_energy(plane) / plane.size)) / STEPS_PER_SIGMA or 1.0
    pattern = np.empty(plane.shape, np.int8)
    for start in range(0, len(plane), 64):
        block = plane[start : start + 64] * np.float32(1 / step)
        pattern[start : start + 64] = np.rint(np.clip(block, -127, 127, out=block), out=block)
    return pattern, step


def _wiener_gain(magnitude: Plane, variance: np.float32) -> Plane:
    kept = magnitude.copy()
    keep_noise(kept, variance)
    kept *= kept < _SPIKE * np.sqrt(variance)
    np.maximum(magnitude, np.finfo(np.float32).tiny, out=magnitude)
    return np.divide(kept, magnitude, out=kept)


def _energy(plane: Plane) -> float:
    return float(np.einsum("ij,ij->i", plane, plane).sum(dtype=np.float64))
