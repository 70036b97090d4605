"""A pattern's spectrum in two bytes a bin, for correlating at every shift at once."""

import math

import numpy as np

from prnu_core.numerics import fourier
from prnu_core.numerics.arrays import Pattern, Plane, Weighted, shape_of
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.lanes import LANES, every, greater, highest, interleave, load, store, unzip
from prnu_core.numerics.quantising import STEPS_PER_SIGMA, energy, in_steps
from prnu_core.numerics.sums import plane_dot

_UNIT_STEP = np.ones(1, np.float32)


def packed_spectrum(pattern: Pattern | Weighted) -> Pattern:
    """The real and imaginary parts of the pattern's spectrum, up to a factor. One that is far from
    flat gets coarser steps, so that its strongest rings are not clipped.
    """
    grid = fourier.fast_grid(shape_of(pattern))
    parts = fourier.forward(pattern, grid).view(np.float32)
    sigma = math.sqrt(energy(parts) / math.prod(grid))
    strongest = float(np.percentile(np.abs(parts.reshape(-1)[::37]), 99.9))
    return in_steps(parts, max(sigma / STEPS_PER_SIGMA, strongest / 127) or 1.0)


def multiply_conjugate(spectrum: fourier.Spectrum, packed: Pattern) -> None:
    """Replace `spectrum` by its conjugate times `packed`."""
    parts = spectrum.view(np.float32)
    if packed.shape != parts.shape:
        raise ValueError(f"a grid of {fourier.grid_of(spectrum)} does not fit the pattern")
    in_line = parts.reshape(1, -1)
    sum_products(in_line, 1.0, packed.reshape(1, -1), _UNIT_STEP, 1, in_line)


def whole_energy(parts: Plane | Pattern) -> float:
    """Of a spectrum's real and imaginary parts. All columns but the outer ones stand for two."""
    outer = parts[:, [0, 1, -2, -1]].astype(np.float64)
    return 2 * plane_dot(parts, parts) - float(np.square(outer).sum())


@kernel
def pack(spectra: Plane, packed: Pattern, steps: Plane) -> None:
    """Each row in steps that clip none of it."""
    for row in range(len(spectra)):
        squares = every(0)
        for x in range(0, spectra.shape[1], LANES):
            squares = greater(squares, load(spectra, row, x) * load(spectra, row, x))
        steps[row] = np.sqrt(highest(squares)) / 127 if highest(squares) > 0 else 1.0
        factor = 1 / steps[row]
        for x in range(0, spectra.shape[1], LANES):
            store(packed, row, x, load(spectra, row, x) * factor)


@kernel
def sum_products(
    spectra: Plane, sign: float, packed: Pattern, steps: Plane, joined: int, sums: Plane
) -> None:
    """Each row holds a spectrum's parts. Each of `sums` gets Σ conjugate · packed · step, over
    `joined` of them. With a `sign` of −1 they are not conjugated.
    """
    for row in range(len(sums)):
        for x in range(0, sums.shape[1], 2 * LANES):
            real = imaginary = every(0)
            for n in range(row * joined, min((row + 1) * joined, len(spectra))):
                a, b = unzip(load(spectra, n, x), load(spectra, n, x + LANES))
                c, d = unzip(load(packed, n, x), load(packed, n, x + LANES))
                a, b = a * steps[n], b * (steps[n] * np.float32(sign))
                real, imaginary = real + a * c + b * d, imaginary + a * d - b * c
            first, second = interleave(real, imaginary)
            store(sums, row, x, first)
            store(sums, row, x + LANES, second)
