"""Weigh a residual by how much of the fingerprint each pixel can show."""

import numpy as np

from prnu_core.limits import BLACK, WHITE
from prnu_core.noise.wavelet import wavelet_residual
from prnu_core.numerics.arrays import Luma, Pattern, Plane, Weighted
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.lanes import LANES, Lanes, every, get, if_less, load, put, root, store

GAIN = 64.0
"""Weighted residuals are kept as int16. This lifts the faintest well above the rounding."""

CELL = 8
"""A JPEG block, within which compression leaves one level of noise."""

_FLOOR = 1.0  # squared grey levels; it keeps what was smoothed flat from weighing most


def weighted_residual(luma: Luma) -> Weighted:
    """The wavelet residual as the full test uses it."""
    return weigh(wavelet_residual(luma), luma)


def weigh(residual: Plane, luma: Luma) -> Weighted:
    """Return residual × √luma / (local variance + 1), and 0 where the luma is clipped.

    The variance is the mean square over cells, smoothed over 3 × 3 of them. The root of the luma
    suits gamma-corrected pictures better than the luma itself.
    """
    weighted = np.empty(luma.shape, np.int16)
    _weigh(residual, np.ascontiguousarray(luma), weighted)
    return weighted


@kernel
def _weigh(residual: Plane, luma: Luma, out: Weighted) -> None:
    energy = cell_energy(residual)
    rows, columns = energy.shape
    column = np.empty(columns + 2, np.float32)
    weights = np.zeros((1, columns * CELL + LANES), np.float32)
    to_mean = np.float32(1 / (16 * CELL * CELL))
    for row in range(rows):
        above, here, below = energy[max(row - 1, 0)], energy[row], energy[min(row + 1, rows - 1)]
        for x in range(columns):
            column[x + 1] = above[x] + here[x] + here[x] + below[x]
        column[0], column[columns + 1] = column[1], column[columns]
        for x in range(columns):
            smoothed = column[x] + column[x + 1] + column[x + 1] + column[x + 2]
            put(weights, 0, x * CELL, np.float32(GAIN) / (smoothed * to_mean + np.float32(_FLOOR)))
        for y in range(row * CELL, (row + 1) * CELL):
            for x in range(0, luma.shape[1], LANES):
                store(out, y, x, lit(load(residual, y, x) * get(weights, 0, x), load(luma, y, x)))


@inner_kernel
def lit(noise: Lanes, level: Lanes) -> Lanes:
    """Multiply by √luma, or by 0 where the luma is clipped."""
    usable: Lanes = if_less(level, BLACK, 0, if_less(level, WHITE, noise * root(level), 0))
    return usable


@kernel
def cell_energy(residual: Plane | Pattern) -> Plane:
    """The sum of squares in each cell. Beyond the frame there are zeros."""
    height, width = residual.shape
    energy = np.empty((-(-height // CELL), -(-width // CELL)), np.float32)
    squares = np.empty((1, energy.shape[1] * CELL + LANES), np.float32)
    for row in range(len(energy)):
        for x in range(0, width, LANES):
            total = every(0)
            for y in range(row * CELL, (row + 1) * CELL):
                noise = load(residual, y, x)
                total += noise * noise
            put(squares, 0, x, total)
        for column in range(energy.shape[1]):
            in_cell = np.float32(0)
            for x in range(CELL):
                in_cell += squares[0, np.uintp(column * CELL + x)]
            energy[row, column] = in_cell
    return energy
