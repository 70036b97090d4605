"""A cheap residual, for the default screen and to sort references.

At full, half and perhaps quarter size, each pixel less its 5 × 5 mean is weighed as in `weighting`.
The smaller sizes hold what outlasts heavy compression, and most of an iPhone's pattern.
The work on pixels is in 16 bits, of which a processor takes twice as many at once as of floats.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prnu_core.limits import BLACK, WHITE
from prnu_core.noise.weighting import GAIN
from prnu_core.numerics.arrays import Luma, Plane, Weighted
from prnu_core.numerics.jit import inner_kernel, kernel


class _Size(NamedTuple):
    floor: float
    """In squared grey levels. It keeps what compression has smoothed from weighing most."""
    share: float
    """A value at a smaller size is added to many pixels, and would otherwise dominate."""


# Each was chosen by the z that it gives: on the test photos and their recompressed copies, and on
# recent phones, where the median is the wavelet residual's.
_OF_BANDS = (_Size(3.0, 1.0), _Size(1.5, 1 / 3))
_OF_PATCHES = (_Size(6.0, 2.0), _Size(1.0, 1 / 6), _Size(0.25, 1 / 8))
_CELL = 4  # small, because the 5 × 5 mean leaves each edge of the scene in the residual
_NOTHING: Weighted = np.empty((0, 0), np.int16)
_WINDOW = 25  # details are kept times this, and so stay whole numbers
_MOST_DETAIL = 1023  # 41 grey levels
# In these units each fills 16 bits, and the upper half of their product is the weighted detail.
_DETAIL_UNIT, _WEIGHT_UNIT = 32, 2048


def band_residual(top: Luma, rows: int) -> Weighted:
    """The screen's residual of the last `rows` rows of `top`."""
    return _residual(top[-rows - 4 :], rows, _OF_BANDS)


def patch_residual(luma: Luma) -> Weighted:
    return _residual(luma, len(luma), _OF_PATCHES)


def _residual(luma: Luma, last_rows: int, sizes: tuple[_Size, ...]) -> Weighted:
    lumas = [np.ascontiguousarray(luma)]
    for _ in sizes[1:]:
        lumas.append(_halved(lumas[-1]))
    coarser = _NOTHING
    for level in reversed(range(len(sizes))):
        finer = np.empty((last_rows >> level, lumas[level].shape[1]), np.int16)
        _weigh_details(lumas[level], *sizes[level], coarser, finer)
        coarser = finer
    return coarser


@kernel
def _halved(luma: Luma) -> Luma:
    half = np.empty((luma.shape[0] // 2, luma.shape[1] // 2), np.uint8)
    for y in range(half.shape[0]):
        upper, lower, line = luma[2 * y], luma[2 * y + 1], half[y]
        for x in range(line.size):
            line[x] = (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2) >> 2
    return half


@kernel
def _weigh_details(
    luma: Luma, floor: float, share: float, coarser: Weighted, out: Weighted
) -> None:
    """Of the last rows of `luma`, plus `coarser` at twice its size."""
    columns = -(-luma.shape[1] // _CELL)
    sums, details = np.zeros(luma.shape[1] + 4, np.int16), np.zeros((8, columns * _CELL), np.int16)
    squares, energy = np.empty(columns * _CELL, np.int32), np.empty((3, columns + 2), np.float32)
    by_cell, by_pair = np.empty(columns, np.int64), np.zeros(2 * columns, np.int32)
    start, rows = len(luma) - len(out), -(-len(out) // _CELL)
    for y in range(start - 3, start + 2):
        for x in range(luma.shape[1]):
            sums[x + 2] += luma[min(max(y, 0), len(luma) - 1), x]
    for row in range(rows + 1):  # the rings `details` and `energy` keep the latest rows of cells
        if row < rows:
            _find_details(luma, start + row * _CELL, sums, details, (row & 1) * _CELL)
            _sum_cells(details, (row & 1) * _CELL, squares, energy[row % 3])
        if row:
            first, around = (row - 1) * _CELL, (max(row - 2, 0), row - 1, min(row, rows - 1))
            levels = luma[min(start + first + 1, len(luma) - 1)]
            _weigh_cells(energy, around, levels, floor, share, by_cell)
            _weigh_rows(luma, first, details, by_cell.view(np.int16), coarser, by_pair, out)


@inner_kernel
def _find_details(luma: Luma, top: int, sums: Weighted, details: Weighted, slot: int) -> None:
    last = len(luma) - 1
    for y in range(top, top + _CELL):
        _slide(luma[min(y + 2, last)], luma[max(y - 3, 0)], sums)
        _subtract_mean(luma[min(y, last)], sums, y <= last, details[slot + y - top])


@inner_kernel
def _slide(entering: Luma, leaving: Luma, sums: Weighted) -> None:
    """Sums of five rows, with the edges repeated twice on each side."""
    for x in range(entering.size):
        sums[x + 2] += np.int16(entering[x]) - np.int16(leaving[x])
    sums[0] = sums[1] = sums[2]
    sums[-1] = sums[-2] = sums[-3]


@inner_kernel
def _subtract_mean(levels: Luma, sums: Weighted, is_inside: bool, details: Weighted) -> None:
    most = np.int16(_MOST_DETAIL if is_inside else 0)
    least = np.int16(-most)
    for x in range(levels.size):
        total = sums[x] + sums[x + 1] + sums[x + 2] + sums[x + 3] + sums[x + 4]
        details[x] = min(max(np.int16(_WINDOW * levels[x] - total), least), most)


@inner_kernel
def _sum_cells(details: Weighted, top: int, squares: NDArray[np.int32], energy: Plane) -> None:
    """Sum each cell with its neighbours. The edges are repeated once."""
    a, b, c, d = details[top], details[top + 1], details[top + 2], details[top + 3]
    for x in range(squares.size):
        squares[x] = a[x] * a[x] + b[x] * b[x] + c[x] * c[x] + d[x] * d[x]
    for cell in range(energy.size - 2):
        x = cell * _CELL
        energy[cell + 1] = np.int32(squares[x] + squares[x + 1] + squares[x + 2] + squares[x + 3])
    energy[0], energy[-1] = energy[1], energy[-2]


@inner_kernel
def _weigh_cells(
    energy: Plane,
    rows: tuple[int, int, int],
    levels: Luma,
    floor: float,
    share: float,
    weights: NDArray[np.int64],
) -> None:
    """Each weight four times over. The energy is smoothed by 1, 2 and 1 both ways."""
    above, here, below = energy[rows[0] % 3], energy[rows[1] % 3], energy[rows[2] % 3]
    gain = np.float32(GAIN * share * _WEIGHT_UNIT / _WINDOW)
    to_variance, two = np.float32(1 / (16 * (_CELL * _WINDOW) ** 2)), np.float32(2)
    for x in range(weights.size):
        total = above[x] + above[x + 2] + below[x] + below[x + 2]
        total += two * (above[x + 1] + below[x + 1] + here[x] + here[x + 2] + two * here[x + 1])
        weight = gain * np.sqrt(np.float32(levels[x * _CELL]))
        weight /= total * to_variance + np.float32(floor)
        whole = np.int64(np.int32(min(weight + np.float32(0.5), np.float32(32767))))
        weights[x] = whole * 0x0001_0001_0001_0001


@inner_kernel
def _weigh_rows(
    luma: Luma,
    first: int,
    details: Weighted,
    weights: Weighted,
    coarser: Weighted,
    pairs: NDArray[np.int32],
    out: Weighted,
) -> None:
    for y in range(first, min(first + _CELL, len(out))):
        if y & 1 == 0:
            _doubled(coarser, y >> 1, pairs)
        _apply(luma[y - len(out)], details[y & 7], weights, pairs.view(np.int16), out[y])


@inner_kernel
def _doubled(coarser: Weighted, y: int, pairs: NDArray[np.int32]) -> None:
    if y < len(coarser):
        for x in range(coarser.shape[1]):
            pairs[x] = np.uint16(coarser[y, x]) * 0x0001_0001
    elif y == len(coarser):
        pairs[:] = 0


@inner_kernel
def _apply(
    levels: Luma, details: Weighted, weights: Weighted, coarse: Weighted, out: Weighted
) -> None:
    for x in range(out.size):
        detail = np.int16(details[x] * _DETAIL_UNIT)
        weighed = np.int16(np.int32(np.int32(detail) * np.int32(weights[x])) >> 16)
        is_lit = np.uint8(levels[x] - BLACK) < np.uint8(WHITE - BLACK)
        out[x] = coarse[x] + (weighed if is_lit else np.int16(0))
