"""A pattern's spectrum in two bytes a bin, for correlating at every shift at once."""

import math

import numpy as np

from prnu_core.numerics import fourier
from prnu_core.numerics.arrays import Pattern, Plane, Weighted, shape_of
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.quantising import STEPS_PER_SIGMA, energy, in_steps
from prnu_core.numerics.sums import dot


def packed_spectrum(pattern: Pattern | Weighted) -> Pattern:
    """The pattern's spectrum, up to a factor, as pairs of bytes. One that is far from flat gets
    coarser steps, so that its strongest rings are not clipped.
    """
    pairs = fourier.forward(pattern, fourier.fast_grid(shape_of(pattern))).view(np.float32)
    sigma = math.sqrt(energy(pairs) / pairs.size)
    strongest = float(np.percentile(np.abs(pairs[::5, ::7]), 99.9))
    return in_steps(pairs, max(sigma / STEPS_PER_SIGMA, strongest / 127) or 1.0)


@kernel
def multiply_conjugate(pairs: Plane, packed: Pattern) -> tuple[float, float]:
    """Replace the half spectrum `pairs` by its conjugate times `packed`.

    Returns the energy of the result and of `packed`, each over the whole spectrum.
    """
    cross_energy = packed_energy = 0.0
    for y in range(pairs.shape[0]):
        ours, theirs = pairs[y], packed[y]
        for x in range(ours.size // 2):
            a, b = ours[2 * x], ours[2 * x + 1]
            c, d = np.float32(theirs[2 * x]), np.float32(theirs[2 * x + 1])
            ours[2 * x], ours[2 * x + 1] = a * c + b * d, a * d - b * c
        cross_energy += 2.0 * dot(ours, ours)
        packed_energy += 2.0 * dot(theirs, theirs)
        for x in (0, 1, ours.size - 2, ours.size - 1):  # these columns have no mirror image
            cross_energy -= float(ours[x]) ** 2
            packed_energy -= float(theirs[x]) ** 2
    return cross_energy, packed_energy
