"""A spectrum by rings of equal frequency. They are narrower where the frequency is low."""

import numpy as np

from prnu_core.numerics.arrays import Plane, Vector
from prnu_core.numerics.fourier import Spectrum
from prnu_core.numerics.jit import kernel

RINGS = 96
"""Ring n starts at (n / RINGS)² of the highest frequency, which is √½ cycles a pixel."""


def ring_power(spectrum: Spectrum) -> tuple[Vector, Vector]:
    """The mean of |bin|² in each ring of an `rfft2`, and the number of its bins."""
    sums, counts = _sum_rings(spectrum.view(np.float32))
    return sums / np.maximum(counts, 1), counts


def scale_rings(spectrum: Spectrum, gains: Vector) -> None:
    """In place."""
    _scale(spectrum.view(np.float32), gains.astype(np.float32))


@kernel
def _rings_of_row(y: int, height: int, bins: int) -> Plane:
    down = np.float32(min(y, height - y) / height)
    step = np.float32(0.5 / (bins - 1))
    rings = np.empty(bins, np.float32)
    for x in range(bins):
        squared = np.float32(2) * (down * down + (np.float32(x) * step) ** 2)
        rings[x] = min(np.float32(RINGS) * np.sqrt(np.sqrt(squared)), np.float32(RINGS - 1))
    return rings


@kernel
def _sum_rings(pairs: Plane) -> tuple[Vector, Vector]:
    sums, counts = np.zeros(RINGS), np.zeros(RINGS)
    for y in range(len(pairs)):
        bins, rings = pairs[y], _rings_of_row(y, len(pairs), pairs.shape[1] // 2)
        for x in range(rings.size):
            sums[int(rings[x])] += bins[2 * x] ** 2 + bins[2 * x + 1] ** 2
            counts[int(rings[x])] += 1
    return sums, counts


@kernel
def _scale(pairs: Plane, gains: Plane) -> None:
    for y in range(len(pairs)):
        bins, rings = pairs[y], _rings_of_row(y, len(pairs), pairs.shape[1] // 2)
        for x in range(rings.size):
            bins[2 * x] *= gains[int(rings[x])]
            bins[2 * x + 1] *= gains[int(rings[x])]
