"""A pattern's spectrum in two bytes a bin, for correlating at every shift at once."""

import math

import numpy as np

from prnu_core.numerics import fourier
from prnu_core.numerics.arrays import Pattern, Plane, Weighted, shape_of
from prnu_core.numerics.butterflies import Complex, Plan, plan, read, transform, write
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.lanes import (
    LANES,
    across_lanes,
    aligned_plane,
    every,
    get,
    load,
    scratch_plane,
)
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
    if packed.shape != spectrum.cells.shape:
        raise ValueError(f"a grid of {spectrum.grid} does not fit the pattern")
    return _multiply(spectrum.cells, packed, spectrum.grid[0], _mirror_counts(spectrum.grid[1]))


def correlate_near(plane: Weighted, packed: Pattern, radius: int) -> tuple[Plane, float, float]:
    """`forward`, `multiply_conjugate` and `inverse` at the shifts up to `radius`, and the energies.

    Each panel goes through all three while it is in the processor's cache.
    """
    grid, span = fourier.fast_grid(shape_of(plane)), 2 * radius + 1
    cells = aligned_plane(fourier.cell_count(grid), fourier.CELL)
    if packed.shape != cells.shape or span > min(grid):
        raise ValueError(f"a plane of {plane.shape} does not fit the pattern or the radius")
    down, across, near = plan(grid[0]), plan(grid[1]), np.empty((span, span), np.float32)
    fourier.forward_rows(np.ascontiguousarray(plane), (0, 0, *plane.shape), grid[0], across, cells)
    energies = _correlate_panels(cells, packed, down, _mirror_counts(grid[1]), radius)
    fourier.inverse_rows(cells, grid[0], across, grid[1] - radius, near)
    return near, *energies


def _mirror_counts(width: int) -> Plane:
    """How often each column of the half spectrum stands in the whole."""
    counts = np.full((1, width // 2 + 1), 2, np.float32)
    counts[0, [0, -1]] = 1
    return counts


@inner_kernel
def unpacked(packed: Pattern | Plane, at: int) -> Complex:
    return get(packed, at, 0), get(packed, at, LANES)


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


@kernel
def _correlate_panels(
    cells: Plane, packed: Pattern, down: Plan, counts: Plane, radius: int
) -> tuple[float, float]:
    height, cross_energy, packed_energy = len(down.rows), 0.0, 0.0
    panel, swapped = scratch_plane(height, fourier.CELL), scratch_plane(height, fourier.CELL)
    for start in range(0, len(cells), height):
        for row in range(height):
            write(panel, row, read(cells, start + row))
        transform(panel, down)
        first = start // height * LANES
        own = np.ascontiguousarray(counts[:, first : first + LANES])
        energies = _multiply(panel, packed[start : start + height], height, own)
        cross_energy, packed_energy = cross_energy + energies[0], packed_energy + energies[1]
        for row in range(height):
            real, imaginary = read(panel, row)
            write(swapped, down.frequencies[row], (imaginary, real))
        fourier.inverse_panel(swapped, down, height - radius, cells[start : start + 2 * radius + 1])
    return cross_energy, packed_energy
