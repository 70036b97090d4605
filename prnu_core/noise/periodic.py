"""Remove what repeats. A sensor's pattern never does; what a model or editor adds often does."""

import math

import numpy as np

from prnu_core.numerics.arrays import Pattern, Plane, Vector, Weighted, robust_sigma, shape_of
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.quantising import in_steps
from prnu_core.numerics.shapes import Shape
from prnu_core.numerics.sums import dot

JPEG_GRID = (16, 16)
MAX_PERIOD = 128
"""The largest tile that is searched for."""
_LARGEST_USUAL = 256
OWN_LAGS = 16
"""Demosaicing, denoising and JPEG blocks make a true fingerprint correlate over fewer pixels."""

# Removing a tile that repeats n times takes 1 / n of the sensor's pattern along.
_MIN_REPEATS = 32  # for a tile that is removed on suspicion
_MIN_JOINT_REPEATS = 8  # for one that was seen
_SIGNIFICANT = 5.0  # standard deviations, for the best of 127 periods


def remove_linear_pattern(plane: Plane) -> None:
    """Zero the mean of each row and column in each of the four colour-filter phases, in place."""
    means = _column_means(plane)
    for parity in range(2):
        _subtract_lines(plane, parity, 2, means[parity])


def without_usual_patterns(weighted: Weighted, step: float) -> Pattern:
    """`remove_linear_pattern`, then the usual period, in these steps. It makes no float frame."""
    pattern = np.empty(weighted.shape, np.int8)
    period, means = usual_period(shape_of(weighted))[0], _column_means(weighted)
    for phase in range(min(period, len(weighted))):
        rows = weighted[phase::period].astype(np.float32)
        _subtract_lines(rows, 0, 1, means[phase % 2])
        _subtract_mean_tile(rows, 1, period)
        pattern[phase::period] = in_steps(rows, step)
    return pattern


@kernel
def _column_means(plane: Plane | Weighted) -> Plane:
    """Each column's mean over the even rows, and over the odd ones."""
    height, width = plane.shape
    means = np.zeros((2, width), np.float32)
    for y in range(height):
        row, sums = plane[y], means[y % 2]
        for x in range(width):
            sums[x] += np.float32(row[x])
    for x in range(width):
        means[0, x] /= (height + 1) // 2
        means[1, x] /= height // 2
    return means


@kernel
def _subtract_lines(plane: Plane, first: int, stride: int, column_means: Plane) -> None:
    """From these rows: the columns' means, then each row's own in its even and its odd cells."""
    width = plane.shape[1]
    is_odd, is_even = np.empty(width, np.float32), np.empty(width, np.float32)
    for x in range(width):
        is_odd[x], is_even[x] = x & 1, ~x & 1
    for y in range(first, len(plane), stride):
        row = plane[y]
        for x in range(width):
            row[x] -= column_means[x]
        even_mean = np.float32(dot(row, is_even) / ((width + 1) // 2))
        odd_excess = np.float32(dot(row, is_odd) / (width // 2)) - even_mean
        for x in range(width):
            row[x] -= even_mean + odd_excess * is_odd[x]


def usual_period(shape: Shape) -> Shape:
    """The largest power of two, up to 256, that repeats often enough to be averaged.

    It covers demosaicing, the JPEG grid, Adobe's 128 × 128 pattern and an iPhone's of 256 × 256.
    """
    period = _LARGEST_USUAL
    while period > 8 and _repeats((period, period), shape) < _MIN_REPEATS:
        period //= 2
    return period, period


def find_period(power: Plane, shape: Shape) -> Shape | None:
    """The tile of any size up to 128 × 128 that repeats in a plane with this `rfft2` power."""
    down = np.fft.ifft(power.sum(axis=1).astype(np.float64)).real
    across = np.fft.irfft(power.sum(axis=0).astype(np.float64))
    rows, columns = _axis_period(down[: shape[0] // 2]), _axis_period(across[: shape[1] // 2])
    if not rows or not columns:
        return None
    # JPEG's blocks and the wavelets bend the pattern by its place on their own grids, and what
    # they add repeats only where both do.
    tiles = [(math.lcm(rows, grid), math.lcm(columns, grid)) for grid in (16, 8, 4, 2)]
    fitting = (tile for tile in tiles if _repeats(tile, shape) >= _MIN_JOINT_REPEATS)
    return next(fitting, (rows, columns))


def _repeats(tile: Shape, shape: Shape) -> float:
    return max(shape[0] / tile[0], 1) * max(shape[1] / tile[1], 1)


def _axis_period(autocorrelation: Vector) -> int | None:
    noise = robust_sigma(autocorrelation[OWN_LAGS:])
    scores = np.zeros(MAX_PERIOD + 1)
    for period in range(2, MAX_PERIOD + 1):
        comb = autocorrelation[-(-OWN_LAGS // period) * period :: period]
        scores[period] = comb.sum() / np.sqrt(max(comb.size, 1))
    best = int(scores.argmax())
    return best if scores[best] > _SIGNIFICANT * noise else None


def remove_period(plane: Plane, period: Shape) -> None:
    """Subtract the mean tile of this size, in place."""
    _subtract_mean_tile(plane, period[0], period[1])


@kernel
def _subtract_mean_tile(plane: Plane, tile_rows: int, tile_columns: int) -> None:
    height, width = plane.shape
    line = np.empty(width, np.float32)
    sums, means = np.empty(tile_columns, np.float64), np.empty(tile_columns, np.float32)
    for phase in range(min(tile_rows, height)):
        line[:] = 0
        for y in range(phase, height, tile_rows):
            row = plane[y]
            for x in range(width):
                line[x] += row[x]
        sums[:] = 0
        for start in range(0, width, tile_columns):
            part = line[start : start + tile_columns]
            for x in range(part.size):
                sums[x] += part[x]
        repeats = len(range(phase, height, tile_rows))
        for x in range(min(tile_columns, width)):
            means[x] = sums[x] / (len(range(x, width, tile_columns)) * repeats)
        for start in range(0, width, tile_columns):
            part = line[start : start + tile_columns]
            for x in range(part.size):
                part[x] = means[x]
        for y in range(phase, height, tile_rows):
            row = plane[y]
            for x in range(width):
                row[x] -= line[x]
