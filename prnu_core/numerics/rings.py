"""A spectrum by rings of equal frequency. They are narrower where the frequency is low."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane, Vector
from prnu_core.numerics.butterflies import plan, read, write
from prnu_core.numerics.fourier import CELL, Spectrum, cell_count, fast_grid, forward_into
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.lanes import (
    LANES,
    Lanes,
    across_lanes,
    aligned_plane,
    every,
    get,
    if_less,
    lesser,
    load,
    put,
    root,
    scratch_plane,
)

RINGS = 96
"""Ring n starts at (n / RINGS)² of the highest frequency, which is √½ cycles a pixel."""

_BLOCK = 256


def ring_power(spectrum: Spectrum) -> tuple[Vector, Vector]:
    """The mean of |bin|² in each ring, and the number of its bins."""
    sums, counts = _sum_rings(spectrum.cells, spectrum.rows, _across(spectrum))
    return sums / np.maximum(counts, 1), counts


def ring_power_in_blocks(plane: NDArray[Any]) -> tuple[Vector, Vector]:
    """As `ring_power`, from blocks that fit the processor's cache. The lowest rings are blurred."""
    counts = [-(-side // _BLOCK) for side in plane.shape]
    tall, wide = (-(-side // count) for side, count in zip(plane.shape, counts, strict=True))
    grid = fast_grid((tall, wide))
    cells, powers = aligned_plane(cell_count(grid), CELL), aligned_plane(cell_count(grid), CELL)
    powers[:] = 0
    plans = plan(grid[0]), plan(grid[1])
    for row, column in np.ndindex(*counts):
        forward_into(plane, (row * tall, column * wide, tall, wide), 0, *plans, cells[None])
        _add_squares(cells, powers)
    total, bins = ring_power(Spectrum(np.sqrt(powers, out=powers), grid))
    return total / math.prod(counts), bins * math.prod(counts)


def scale_rings(spectrum: Spectrum, gains: Vector) -> None:
    """Multiply each ring of the spectrum by its gain, in place."""
    _scale(spectrum.cells, spectrum.rows, _across(spectrum), gains.astype(np.float32))


def _across(spectrum: Spectrum) -> Plane:
    """Each column's frequency, and below that a 1."""
    frequencies = np.fft.rfftfreq(spectrum.grid[1])
    return np.array([frequencies, np.ones_like(frequencies)], np.float32)


@kernel
def _add_squares(cells: Plane, total: Plane) -> None:
    for at in range(len(cells)):
        (real, imaginary), so_far = read(cells, at), read(total, at)
        write(total, at, (so_far[0] + real * real, so_far[1] + imaginary * imaginary))


@inner_kernel
def _rings(across: Plane, x: int, y: int, height: int, spare: Plane) -> tuple[Lanes, int, int]:
    """Of the lanes' bins from `x` on, as fractions; and the innermost and the outermost of them."""
    down, sideways = min(y, height - y) / height, load(across, 0, x)
    rings = lesser(RINGS * root(root(2 * (sideways * sideways + down * down))), RINGS - 1)
    put(spare, 0, 0, rings)
    return rings, int(spare[0, 0]), int(spare[0, min(LANES, across.shape[1] - x) - 1])


@kernel
def _sum_rings(cells: Plane, rows: NDArray[np.intp], across: Plane) -> tuple[Vector, Vector]:
    sums, counts = np.zeros(RINGS), np.zeros(RINGS)
    of_panel, spare = scratch_plane(RINGS, 2 * LANES), scratch_plane(1, LANES)
    for panel in range(len(cells) // len(rows)):
        for y in range(len(rows)):
            real, imaginary = read(cells, panel * len(rows) + rows[y])
            power, count = real * real + imaginary * imaginary, load(across, 1, panel * LANES)
            rings, first, last = _rings(across, panel * LANES, y, len(rows), spare)
            for ring in range(first, last + 1):
                is_in = if_less(rings, ring, 0, if_less(rings, ring + 1, count, 0))
                so_far = read(of_panel, ring)
                write(of_panel, ring, (so_far[0] + power * is_in, so_far[1] + is_in))
        for ring in range(RINGS):
            sums[ring] += across_lanes(get(of_panel, ring, 0))
            counts[ring] += across_lanes(get(of_panel, ring, LANES))
        of_panel[:] = 0
    return sums, counts


@kernel
def _scale(cells: Plane, rows: NDArray[np.intp], across: Plane, gains: Plane) -> None:
    spare = scratch_plane(1, LANES)
    for panel in range(len(cells) // len(rows)):
        for y in range(len(rows)):
            rings, first, last = _rings(across, panel * LANES, y, len(rows), spare)
            gain = every(gains[first])
            for ring in range(first + 1, last + 1):
                gain = if_less(rings, ring, gain, gains[ring])
            at = panel * len(rows) + rows[y]
            real, imaginary = read(cells, at)
            write(cells, at, (real * gain, imaginary * gain))
