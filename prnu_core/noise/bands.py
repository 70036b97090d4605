"""A cheap residual that is taken band by band, for the default screen and to sort references."""

import numpy as np

from prnu_core.noise.weighting import weigh
from prnu_core.numerics.arrays import Luma, Plane, Weighted
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.tiles import TILE

# These were chosen by the z that they give on the test photos and their recompressed copies.
_CELL = 4  # small, because the 5 × 5 mean leaves each edge of the scene in the residual
_FINE_FLOOR = 3.0  # squared grey levels; it keeps what compression has smoothed from weighing most
_COARSE_FLOOR = 1.5  # lower, since averaging 2 × 2 pixels takes much of the noise away
_COARSE_SHARE = 1 / 3  # each coarse value is added to four pixels, and would otherwise dominate


def band_residual(top: Luma, band: int) -> Weighted:
    """The weighted residual of one band of `top`, as rows of pixels. Rows below it go unread.

    It is taken at full and at half size: the coarse part is what outlasts heavy compression.
    """
    start, stop = band * TILE, (band + 1) * TILE
    rows = top[max(start - 4, 0) : stop]
    residual = _weighted_detail(rows, TILE, _FINE_FLOOR)
    _add_coarse(residual, _weighted_detail(_halved(rows), TILE // 2, _COARSE_FLOOR))
    return residual


def _weighted_detail(luma: Luma, last_rows: int, floor: float) -> Weighted:
    detail = np.empty((last_rows, luma.shape[1]), np.float32)
    _subtract_local_mean(luma, len(luma) - last_rows, detail)
    return weigh(detail, luma[-last_rows:], cell=_CELL, floor=floor)


@kernel
def _subtract_local_mean(luma: Luma, start: int, detail: Plane) -> None:
    """Each pixel less the mean of the 5 × 5 around it, with the edges repeated."""
    last, width = luma.shape[0] - 1, luma.shape[1]
    columns = np.empty(width + 4, np.int16)
    inner = columns[2 : 2 + width]
    for row in range(detail.shape[0]):
        y = start + row
        a, b, c = luma[max(y - 2, 0)], luma[max(y - 1, 0)], luma[y]
        d, e = luma[min(y + 1, last)], luma[min(y + 2, last)]
        for x in range(width):
            inner[x] = np.int16(np.int16(a[x]) + b[x] + c[x] + d[x] + e[x])
        columns[0] = columns[1] = columns[2]
        columns[width + 2] = columns[width + 3] = columns[width + 1]
        line = detail[row]
        for x in range(width):
            box = columns[x] + columns[x + 1] + columns[x + 2] + columns[x + 3] + columns[x + 4]
            line[x] = np.float32(np.int16(25 * np.int16(c[x]) - box)) * np.float32(1 / 25)


@kernel
def _halved(luma: Luma) -> Luma:
    half = np.empty((luma.shape[0] // 2, luma.shape[1] // 2), np.uint8)
    for y in range(half.shape[0]):
        upper, lower, line = luma[2 * y], luma[2 * y + 1], half[y]
        for x in range(line.size):
            line[x] = (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2) >> 2
    return half


@kernel
def _add_coarse(fine: Weighted, coarse: Weighted) -> None:
    doubled = np.zeros(fine.shape[1], np.int16)
    for y in range(coarse.shape[0]):
        line, upper, lower = coarse[y], fine[2 * y], fine[2 * y + 1]
        for x in range(line.size):
            part = np.int16(np.int32(np.float32(line[x]) * np.float32(_COARSE_SHARE)))
            doubled[2 * x] = doubled[2 * x + 1] = part
        for x in range(doubled.size):
            upper[x] += doubled[x]
            lower[x] += doubled[x]
