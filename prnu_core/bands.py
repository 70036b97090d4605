"""The default screen's statistic: a cheap residual, correlated tile by tile in bands of rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.arrays import Luma, Pattern, Plane, Weighted
from prnu_core.jit import kernel
from prnu_core.weighting import weigh

TILE = 32
"""The height of a band, and the side of its tiles."""

_CELL = 4
_FINE_FLOOR = 3.0
_COARSE_FLOOR = 1.5
_COARSE_SHARE = 1 / 3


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


def as_tiles(plane: NDArray[Any]) -> NDArray[Any]:
    """Reorder the whole tiles of `plane` as (band, tile, pixel), so that each is contiguous."""
    bands, columns = plane.shape[0] // TILE, plane.shape[1] // TILE
    whole = np.ascontiguousarray(plane[: bands * TILE, : columns * TILE])
    # Moving each tile's row as one item is several times faster than moving its pixels.
    runs = whole.view(f"V{TILE * plane.itemsize}").reshape(bands, TILE, columns)
    return runs.transpose(0, 2, 1).copy().view(plane.dtype).reshape(bands, columns, TILE * TILE)


@kernel
def correlate_tiles(residual: Weighted, pattern: Pattern) -> tuple[float, float, int]:
    """The sum of the tiles' dot products, the sum of their squares, and how many are not 0."""
    total = squares = 0.0
    live = 0
    for tile in range(residual.shape[0]):
        ours, theirs = residual[tile], pattern[tile]
        product = np.int32(0)
        for pixel in range(ours.size):
            product = np.int32(product + np.int32(ours[pixel]) * np.int32(theirs[pixel]))
        total += float(product)
        squares += float(product) ** 2
        live += 1 if product else 0
    return total, squares, live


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
