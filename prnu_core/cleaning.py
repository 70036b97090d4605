"""From a raw estimate of the PRNU to a fingerprint: take out what is not unique to the sensor."""

import numpy as np

from prnu_core import fourier
from prnu_core.arrays import Pattern, Plane, shape_of
from prnu_core.errors import FingerprintError
from prnu_core.jit import kernel
from prnu_core.overlays import fade_overlays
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
    """Mean subtraction and Fourier-domain Wiener filtering (Chen et al.).

    Overlays and periodic patterns go too. `estimate` is used up.
    """
    shape = shape_of(estimate)
    grid = fourier.fast_grid(shape)
    fade_overlays(estimate)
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
    kept = magnitude.copy()
    keep_noise(kept, variance)
    _shrink(spectrum.view(np.float32), magnitude, kept, np.float32(_SPIKE * np.sqrt(variance)))
    del magnitude, kept
    cleaned = fourier.inverse(spectrum, shape)
    for period in periods:  # the filter brings a little of each back
        remove_period(cleaned, period)
    return cleaned


def quantise(plane: Plane) -> tuple[Pattern, float]:
    """Return `plane` in steps of a 24th of its standard deviation, and that step."""
    step = float(np.sqrt(_energy(plane) / plane.size)) / STEPS_PER_SIGMA or 1.0
    pattern = np.empty(plane.shape, np.int8)
    _round(plane.reshape(-1), np.float32(1 / step), pattern.reshape(-1))
    return pattern, step


@kernel
def _round(values: Plane, factor: np.float32, out: Pattern) -> None:
    for index in range(values.size):
        bounded = min(max(values[index] * factor, np.float32(-127)), np.float32(127))
        out[index] = np.int8(np.int32(np.rint(bounded)))


@kernel
def _shrink(pairs: Plane, magnitude: Plane, kept: Plane, spike: np.float32) -> None:
    """Give each bin of the spectrum the magnitude `kept`, or none if even that is a spike."""
    for y in range(kept.shape[0]):
        bins, before, after = pairs[y], magnitude[y], kept[y]
        for x in range(after.size):
            gain = after[x] / before[x] if np.float32(0) < after[x] < spike else np.float32(0)
            bins[2 * x] *= gain
            bins[2 * x + 1] *= gain


def _energy(plane: Plane) -> float:
    return float(np.einsum("ij,ij->i", plane, plane).sum(dtype=np.float64))
