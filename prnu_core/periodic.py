"""Remove what repeats. A sensor's pattern never does; what a model or editor adds often does."""

import numpy as np

from prnu_core.arrays import Plane, Vector
from prnu_core.geometry import Shape
from prnu_core.jit import kernel

MAX_PERIOD = 128
_MIN_REPEATS = 32
_SIGNIFICANT = 5.0
_OWN_LAGS = 16  # nearer than this, a true fingerprint correlates with itself


def remove_linear_pattern(plane: Plane) -> None:
    """Zero the mean of each row and column in each of the four colour-filter phases, in place."""
    for phase in range(2):
        rows = plane[phase::2]
        rows -= rows.mean(axis=0)
    for phase in range(2):
        columns = plane[:, phase::2]
        columns -= columns.mean(axis=1, keepdims=True)


def usual_period(shape: Shape) -> Shape:
    """The largest power of two, up to 128, that repeats often enough to be averaged.

    It covers demosaicing, the JPEG grid and Adobe's 128 × 128 pattern at once.
    """
    period = MAX_PERIOD
    while period > 8 and shape[0] * shape[1] < _MIN_REPEATS * period**2:
        period //= 2
    return period, period


def find_period(power: Plane, shape: Shape) -> Shape | None:
    """The tile of any size up to 128 × 128 that repeats in a plane with this `rfft2` power."""
    down = np.fft.ifft(power.sum(axis=1, dtype=np.float64)).real
    across = np.fft.irfft(power.sum(axis=0, dtype=np.float64))
    rows, columns = _axis_period(down[: shape[0] // 2]), _axis_period(across[: shape[1] // 2])
    return (rows, columns) if rows and columns else None


def _axis_period(autocorrelation: Vector) -> int | None:
    lags = np.arange(autocorrelation.size)
    far = lags >= _OWN_LAGS
    noise = 1.4826 * np.median(np.abs(autocorrelation[far]))
    scores = np.zeros(MAX_PERIOD + 1)
    for period in range(2, MAX_PERIOD + 1):
        comb = autocorrelation[far & (lags % period == 0)]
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
    sums = np.empty(tile_columns, np.float64)
    counts = np.zeros(tile_columns, np.float64)
    for x in range(width):
        counts[x % tile_columns] += 1
    for phase in range(min(tile_rows, height)):
        line[:] = 0
        for y in range(phase, height, tile_rows):
            line += plane[y]
        sums[:] = 0
        for x in range(width):
            sums[x % tile_columns] += line[x]
        repeats = len(range(phase, height, tile_rows))
        for x in range(width):
            line[x] = sums[x % tile_columns] / (counts[x % tile_columns] * repeats)
        for y in range(phase, height, tile_rows):
            row = plane[y]
            for x in range(width):
                row[x] -= line[x]
