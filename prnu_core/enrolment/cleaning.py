"""From a raw estimate of the PRNU to a fingerprint: take out what is not unique to the sensor."""

import numpy as np

from prnu_core.enrolment.overlays import fade_overlays
from prnu_core.errors import FingerprintError
from prnu_core.fingerprint import Fingerprint
from prnu_core.noise.periodic import find_period, remove_linear_pattern, remove_period, usual_period
from prnu_core.noise.repeats import Step, find_steps, remove_repeats
from prnu_core.noise.wavelet import keep_noise
from prnu_core.numerics import fourier
from prnu_core.numerics.arrays import Plane, shape_of
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.quantising import energy, quantise

_MAX_PERIODS = 3  # a camera, an editor and a resizer may each add one
# The filter flattens what is above this many times the mean power. At 1 it would also flatten
# the middle frequencies, which are the part of a fingerprint that survives compression.
_HEADROOM = 2.0
_SPIKE = 3.5  # times the flattened level; noise alone passes it in 5 bins of a million


def make_fingerprint(
    estimate: Plane, steps: list[Step] | None = None
) -> tuple[Fingerprint, list[Step]]:
    """Clean `estimate`, which is used up. `steps` are those at which it repeats, if known."""
    remove_artefacts(estimate)
    unfiltered = None
    if steps != []:
        unfiltered = Fingerprint(*quantise(estimate))
        steps = steps or find_steps(unfiltered.pattern)
    if steps:
        remove_repeats(estimate, steps)
    pattern, scale = quantise(wiener_filter(estimate))
    return Fingerprint(pattern, scale, unfiltered=unfiltered if steps else None), steps


def remove_artefacts(estimate: Plane) -> None:
    """In place: overlays, and the row, column and block patterns that nearly all cameras have."""
    fade_overlays(estimate)
    remove_linear_pattern(estimate)
    remove_period(estimate, usual_period(shape_of(estimate)))


def wiener_filter(estimate: Plane) -> Plane:
    """Remove upright tiles of any size, then Wiener filter in the Fourier domain (Chen et al.)."""
    shape = shape_of(estimate)
    grid = fourier.fast_grid(shape)
    periods = [usual_period(shape)]
    while True:
        spectrum = fourier.forward(estimate, grid)
        magnitude = np.abs(spectrum)
        period = find_period(np.square(magnitude), shape)
        if period is None or period in periods or len(periods) > _MAX_PERIODS:
            break
        periods.append(period)
        remove_period(estimate, period)
    variance = np.float32(_HEADROOM * energy(estimate) / (grid[0] * grid[1]))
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


@kernel
def _shrink(pairs: Plane, magnitude: Plane, kept: Plane, spike: np.float32) -> None:
    """Give each bin of the spectrum the magnitude `kept`, or none if even that is a spike."""
    for y in range(kept.shape[0]):
        bins, before, after = pairs[y], magnitude[y], kept[y]
        for x in range(after.size):
            gain = after[x] / before[x] if np.float32(0) < after[x] < spike else np.float32(0)
            bins[2 * x] *= gain
            bins[2 * x + 1] *= gain
