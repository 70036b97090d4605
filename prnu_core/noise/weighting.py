"""Weigh a residual by how much of the fingerprint each pixel can show."""

import numpy as np

from prnu_core.limits import BLACK, WHITE
from prnu_core.noise.wavelet import wavelet_residual
from prnu_core.numerics.arrays import Luma, Pattern, Plane, Weighted
from prnu_core.numerics.jit import kernel

GAIN = 64.0
"""Weighted residuals are kept as int16. This lifts the faintest well above the rounding."""

_FULL_TEST_CELL = 8  # a JPEG block, within which compression leaves one level of noise
_FULL_TEST_FLOOR = 1.0  # squared grey levels; it keeps what was smoothed flat from weighing most


def weighted_residual(luma: Luma) -> Weighted:
    """The wavelet residual as the full test uses it."""
    return weigh_for_full_test(wavelet_residual(luma), luma)


def weigh_for_full_test(residual: Plane, luma: Luma) -> Weighted:
    return weigh(residual, luma, cell=_FULL_TEST_CELL, floor=_FULL_TEST_FLOOR)


def weigh(residual: Plane, luma: Luma, *, cell: int, floor: float) -> Weighted:
    """Return residual × √luma / (local variance + `floor`), and 0 where the luma is clipped.

    The variance is the mean square over cells of `cell`² pixels, smoothed over 3 × 3 cells. The
    root of the luma suits gamma-corrected pictures better than the luma itself.
    """
    weighted = np.empty(luma.shape, np.int16)
    _weigh(residual, luma, cell, np.float32(floor), weighted)
    return weighted


@kernel
def _weigh(residual: Plane, luma: Luma, cell: int, floor: np.float32, out: Weighted) -> None:
    height, width = luma.shape
    energy = cell_energy(residual, cell)
    rows, columns = energy.shape
    column = np.empty(columns + 2, np.float32)
    weights = np.empty(columns, np.float32)
    spread = np.empty(columns * cell, np.float32)
    to_mean = np.float32(1 / (16 * cell * cell))
    for row in range(rows):
        above, here, below = energy[max(row - 1, 0)], energy[row], energy[min(row + 1, rows - 1)]
        for x in range(columns):
            column[x + 1] = above[x] + here[x] + here[x] + below[x]
        column[0], column[columns + 1] = column[1], column[columns]
        for x in range(columns):
            smoothed = column[x] + column[x + 1] + column[x + 1] + column[x + 2]
            weights[x] = np.float32(GAIN) / (smoothed * to_mean + floor)
        _repeat(weights, cell, spread)
        for y in range(row * cell, min((row + 1) * cell, height)):
            _weigh_row(residual[y], luma[y], spread[:width], out[y])


@kernel
def _weigh_row(residual: Plane, luma: Luma, weights: Plane, out: Weighted) -> None:
    for x in range(out.size):
        level = np.float32(luma[x])
        usable = (level >= np.float32(BLACK)) & (level < np.float32(WHITE))
        value = np.rint(residual[x] * weights[x] * np.sqrt(level))
        out[x] = np.int16(np.int32(value if usable else np.float32(0)))


@kernel
def cell_energy(residual: Plane | Pattern, cell: int) -> Plane:
    """The sum of squares in each cell. Beyond the frame there are zeros."""
    height, width = residual.shape
    rows, columns = -(-height // cell), -(-width // cell)
    energy = np.empty((rows, columns), np.float32)
    squares = np.empty(columns * cell, np.float32)
    for row in range(rows):
        squares[:] = 0
        for y in range(row * cell, min((row + 1) * cell, height)):
            line = residual[y]
            for x in range(width):
                squares[x] += np.float32(line[x]) * np.float32(line[x])
        _sum_runs(squares, cell, energy[row])
    return energy


# The next two spell out a run of four: only a stride that is known when compiling is vectorised.


@kernel
def _sum_runs(values: Plane, cell: int, sums: Plane) -> None:
    if cell == 4:
        for x in range(sums.size):
            sums[x] = values[4 * x] + values[4 * x + 1] + values[4 * x + 2] + values[4 * x + 3]
    else:
        for x in range(sums.size):
            sums[x] = values[cell * x : cell * (x + 1)].sum()


@kernel
def _repeat(values: Plane, cell: int, out: Plane) -> None:
    if cell == 4:
        for x in range(values.size):
            out[4 * x] = out[4 * x + 1] = out[4 * x + 2] = out[4 * x + 3] = values[x]
    else:
        for x in range(values.size):
            out[cell * x : cell * (x + 1)] = values[x]
