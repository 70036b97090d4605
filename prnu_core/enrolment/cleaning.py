"""From a raw estimate of the PRNU to a fingerprint: take out what is not unique to the sensor."""

from dataclasses import dataclass

import numpy as np

from prnu_core.enrolment.overlays import fade_overlays, scale_cells
from prnu_core.errors import FingerprintError
from prnu_core.fingerprint import Fingerprint
from prnu_core.noise.periodic import find_period, remove_linear_pattern, remove_period, usual_period
from prnu_core.noise.repeats import Step, find_steps, remove_repeats
from prnu_core.noise.wavelet import keep_noise
from prnu_core.numerics import fourier
from prnu_core.numerics.arrays import Plane, Vector, shape_of
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.quantising import energy, quantise
from prnu_core.numerics.rings import ring_gains, ring_power
from prnu_core.numerics.shapes import Shape

_MAX_PERIODS = 3  # a camera, an editor and a resizer may each add one
# The filter flattens what is above this many times the mean power. At 1 it would also flatten
# the middle frequencies, which are the part of a fingerprint that survives compression.
_HEADROOM = 2.0
_SPIKE = 3.5  # times the flattened level; noise alone passes it in 5 bins of a million


@dataclass(frozen=True, eq=False)
class Filter:
    """What the Wiener filter removed, and the gains that it gave the bins."""

    periods: list[Shape]
    bins: Plane


@dataclass(frozen=True, eq=False)
class Cleaning:
    """What was done to an estimate, so that each reference's share of it can get the same."""

    cell_gains: Plane
    steps: list[Step]
    """Those at which it repeated."""
    filter: Filter

    def applied_to(self, noise: Plane) -> Plane:
        """`noise`, cleaned as the estimate was. The array is overwritten."""
        shape = shape_of(noise)
        scale_cells(noise, self.cell_gains)
        if self.steps:
            remove_repeats(noise, self.steps)
        spectrum = fourier.forward(noise, fourier.fast_grid(shape))
        spectrum *= self.filter.bins
        cleaned = fourier.inverse(spectrum, shape)
        for period in self.filter.periods:
            remove_period(cleaned, period)
        return cleaned


def make_fingerprint(
    estimate: Plane, steps: list[Step] | None = None, gains: Vector | None = None
) -> tuple[Fingerprint, Cleaning]:
    """Clean `estimate`, which is used up. `steps` are those at which it repeats, if known.

    `gains` are those of `wiener_filter`.
    """
    cell_gains = remove_artefacts(estimate)
    unfiltered = None
    if steps != []:
        unfiltered = Fingerprint(*quantise(estimate))
        steps = steps or repeating_steps(estimate)
    if steps:
        remove_repeats(estimate, steps)
    cleaned, applied = wiener_filter(estimate, gains)
    fingerprint = Fingerprint(*quantise(cleaned), unfiltered=unfiltered if steps else None)
    return fingerprint, Cleaning(cell_gains, steps, applied)


def repeating_steps(estimate: Plane) -> list[Step]:
    """The steps at which it repeats, once rings above the mean power are lowered to that.

    The broad, uneven noise of smooth regions would otherwise pass for a faint repeating pattern.
    """
    spectrum = fourier.forward(estimate, fourier.fast_grid(shape_of(estimate)))
    power, bins = ring_power(spectrum)
    mean = np.average(power, weights=bins) or 1.0
    spectrum *= ring_gains(np.sqrt(mean / np.maximum(power, mean)), fourier.grid_of(spectrum))
    levelled = quantise(fourier.inverse(spectrum, shape_of(estimate)))[0]
    del spectrum
    return find_steps(levelled)


def remove_artefacts(estimate: Plane) -> Plane:
    """In place: overlays, and the row, column and block patterns that nearly all cameras have.

    Returns the gains by which the overlays' cells were faded.
    """
    _, cell_gains = fade_overlays(estimate)
    remove_linear_pattern(estimate)
    remove_period(estimate, usual_period(shape_of(estimate)))
    return cell_gains


def wiener_filter(estimate: Plane, gains: Vector | None = None) -> tuple[Plane, Filter]:
    """Remove upright tiles of any size, then Wiener filter in the Fourier domain (Chen et al.).

    The published filter holds each bin to the mean power of all, which flattens the middle
    frequencies that carry most of an iPhone's pattern. With `gains`, a bin is held to the mean of
    its own ring, and each ring is then multiplied by its gain.
    """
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
    if gains is not None:
        level = np.sqrt(ring_power(spectrum)[0])
        magnitude *= ring_gains(1 / np.where(level > 0, level, 1), grid)
        variance = np.float32(_HEADROOM)
    kept = magnitude.copy()
    keep_noise(kept, variance)
    _as_gains(kept, magnitude, np.float32(_SPIKE * np.sqrt(variance)))
    del magnitude
    if gains is not None:
        kept *= ring_gains(gains, grid)
    spectrum *= kept
    cleaned = fourier.inverse(spectrum, shape)
    for period in periods:  # the filter brings a little of each back
        remove_period(cleaned, period)
    return cleaned, Filter(periods, kept)


@kernel
def _as_gains(kept: Plane, magnitude: Plane, spike: np.float32) -> None:
    """What gives each bin the magnitude `kept`, or none if even that is a spike."""
    for y in range(kept.shape[0]):
        before, after = magnitude[y], kept[y]
        for x in range(after.size):
            after[x] = after[x] / before[x] if np.float32(0) < after[x] < spike else np.float32(0)
