"""A pattern's spectrum in two bytes a bin, for correlating at every shift at once."""

import math

import numpy as np

from prnu_core.numerics import fourier
from prnu_core.numerics.arrays import Pattern, Plane, Weighted, shape_of
from prnu_core.numerics.butterflies import Complex, read, write
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.lanes import LANES, across_lanes, every, load
from prnu_core.numerics.quantising import STEPS_PER_SIGMA, energy, in_steps


def packed_spectrum(pattern: Pattern | Weighted) -> Pattern:
    """The cells of the pattern's spectrum, up to a factor. One that is far from flat gets coarser
    steps, so that its strongest rings are not clipped.
    """
    spectrum = fourier.forward(pattern, fourier.fast_grid(shape_of(pattern)))
    sigma = math.sqrt(energy(spectrum.cells) / math.prod(spectrum.grid))
    strongest = float(np.percentile(np.abs(spectrum.cells.reshape(-1)[::37]), 99.9))
    return in_steps(spectrum.cells, max(sigma / STEPS_PER_SIGMA, strongest / 127) or 1.0)


def multiply_conjugate(spectrum: fourier.Spectrum, packed: Pattern) -> tuple[float, float]:
    """Replace `spectrum` by its conjugate times `packed`.

    Returns the energy of the result and of `packed`, each over the whole spectrum.
    """
    (height, width), cells = spectrum.grid, spectrum.cells
    counts = np.full((1, width // 2 + 1), 2, np.float32)
    counts[0, [0, -1]] = 1  # these columns have no mirror image
    return _multiply(cells, packed, height, counts)


@inner_kernel
def unpacked(packed: Pattern, at: int) -> Complex:
    return load(packed, at, 0), load(packed, at, LANES)


@inner_kernel
def conjugate_times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] + a[1] * b[1], a[0] * b[1] - a[1] * b[0]


@kernel
def _multiply(cells: Plane, packed: Pattern, height: int, counts: Plane) -> tuple[float, float]:
    cross_energy = packed_energy = 0.0
    for panel in range(len(cells) // height):
        of_cross = of_packed = every(0)
        for at in range(panel * height, (panel + 1) * height):
            theirs = unpacked(packed, at)
            cross = conjugate_times(read(cells, at), theirs)
            write(cells, at, cross)
            of_cross += cross[0] * cross[0] + cross[1] * cross[1]
            of_packed += theirs[0] * theirs[0] + theirs[1] * theirs[1]
        count = load(counts, 0, panel * LANES)
        cross_energy += across_lanes(of_cross * count)
        packed_energy += across_lanes(of_packed * count)
    return cross_energy, packed_energy
