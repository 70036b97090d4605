"""A cheap residual, for the default screen and to sort references.

At full, half and perhaps quarter size, each pixel less its 5 × 5 mean is weighed as in `weighting`.
The smaller sizes hold what outlasts heavy compression, and most of an iPhone's pattern.
"""

from typing import NamedTuple

import numpy as np

from prnu_core.noise.weighting import GAIN, lit
from prnu_core.numerics.arrays import Luma, Plane, Weighted
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.lanes import (
    LANES,
    Lanes,
    every,
    get,
    interleave,
    load,
    put,
    scratch_plane,
    store,
    unzip,
)
from prnu_core.numerics.tiles import TILE


class _Size(NamedTuple):
    floor: float
    """In squared grey levels. It keeps what compression has smoothed from weighing most."""
    share: float
    """A value at a smaller size is added to many pixels, and would otherwise dominate."""


# Each was chosen by the z that it gives: on the test photos and their recompressed copies, and on
# recent phones, where the median is the wavelet residual's.
_OF_BANDS = (_Size(3.0, 1.0), _Size(1.5, 1 / 3))
_OF_PATCHES = (_Size(3.0, 1.0), _Size(1.0, 1 / 8), _Size(0.25, 1 / 8))
_CELL = 4  # small, because the 5 × 5 mean leaves each edge of the scene in the residual
_NOTHING: Plane = np.empty((0, 0), np.float32)


def band_residual(top: Luma, band: int) -> Weighted:
    """Of one band of `top`, as rows of pixels. Rows below it go unread."""
    start, stop = band * TILE, (band + 1) * TILE
    return _residual(top[max(start - 4, 0) : stop], TILE, _OF_BANDS)


def patch_residual(luma: Luma) -> Weighted:
    return _residual(luma, len(luma), _OF_PATCHES)


def _residual(luma: Luma, last_rows: int, sizes: tuple[_Size, ...]) -> Weighted:
    lumas = [np.ascontiguousarray(luma)]
    for _ in sizes[1:]:
        lumas.append(_halved(lumas[-1]))
    coarser = _NOTHING
    for level in range(len(sizes) - 1, 0, -1):
        finer = np.empty((last_rows >> level, lumas[level].shape[1]), np.float32)
        _weigh_details(lumas[level], *sizes[level], coarser, finer)
        coarser = finer
    residual = np.empty((last_rows, luma.shape[1]), np.int16)
    _weigh_details(lumas[0], *sizes[0], coarser, residual)
    return residual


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
    luma: Luma, floor: float, share: float, coarser: Plane, out: Plane | Weighted
) -> None:
    """Of the last rows of `luma`, plus `coarser` at twice its size. Rings keep the latest rows."""
    width, start = luma.shape[1], len(luma) - len(out)
    rows, columns = -(-len(out) // _CELL), -(-width // _CELL)
    padded = columns * _CELL + _CELL * LANES
    levels, details = scratch_plane(16, padded), scratch_plane(2 * _CELL, padded)
    line, energy = scratch_plane(1, padded + LANES), scratch_plane(4, columns + LANES)
    for y in range(-2, 2):
        _copy_row(luma, start + y, levels, y & 15)
    for row in range(rows + 1):
        for y in range(row * _CELL, min(row + 1, rows) * _CELL):
            _copy_row(luma, start + y + 2, levels, (y + 2) & 15)
            _subtract_local_mean(levels, y, width if y < len(out) else 0, line, details)
        _sum_cells(details, (row & 1) * _CELL, columns, energy, row & 3)
        if row:
            around = max(row - 2, 0) & 3, (row - 1) & 3, min(row, rows - 1) & 3
            _smooth(energy, around, columns, line)
            _apply(levels, details, row - 1, line, floor, GAIN * share, coarser, out)


@inner_kernel
def _copy_row(luma: Luma, y: int, ring: Plane, slot: int) -> None:
    y = min(max(y, 0), len(luma) - 1)
    for x in range(0, luma.shape[1], LANES):
        put(ring, slot, x, load(luma, y, x))


@inner_kernel
def _subtract_local_mean(levels: Plane, y: int, width: int, line: Plane, details: Plane) -> None:
    """The edges are repeated, and beyond `width` the details are 0."""
    for x in range(0, width, LANES):
        total = get(levels, (y - 2) & 15, x)
        for step in range(-1, 3):
            total += get(levels, (y + step) & 15, x)
        put(line, 0, LANES + x, total)
    _repeat_edges(line, width)
    for x in range(0, width, LANES):
        total = get(line, 0, LANES + x - 2)
        for step in range(-1, 3):
            total += get(line, 0, LANES + x + step)
        put(details, y & 7, x, (get(levels, y & 15, x) * 25 - total) * (1 / 25))
    for x in range(width, details.shape[1], LANES):
        store(details, y & 7, x, 0)


@inner_kernel
def _repeat_edges(line: Plane, width: int) -> None:
    line[0, LANES - 2] = line[0, LANES - 1] = line[0, LANES]
    line[0, LANES + width] = line[0, LANES + width + 1] = line[0, LANES + width - 1]


@inner_kernel
def _sum_cells(details: Plane, top: int, columns: int, energy: Plane, slot: int) -> None:
    for column in range(0, columns, LANES):
        x = column * _CELL
        left = _pairs(_squares(details, top, x), _squares(details, top, x + LANES))
        right = _pairs(_squares(details, top, x + 2 * LANES), _squares(details, top, x + 3 * LANES))
        put(energy, slot, column, _pairs(left, right))


@inner_kernel
def _squares(details: Plane, top: int, x: int) -> Lanes:
    total: Lanes = every(0)
    for y in range(_CELL):
        detail = get(details, top + y, x)
        total += detail * detail
    return total


@inner_kernel
def _pairs(first: Lanes, second: Lanes) -> Lanes:
    """The sums of neighbours."""
    even, odd = unzip(first, second)
    sums: Lanes = even + odd
    return sums


@inner_kernel
def _smooth(energy: Plane, slots: tuple[int, int, int], columns: int, line: Plane) -> None:
    """Down the columns, by 1, 2 and 1."""
    for x in range(0, columns, LANES):
        outer = get(energy, slots[0], x) + get(energy, slots[2], x)
        put(line, 0, LANES + x, outer + get(energy, slots[1], x) * 2)
    _repeat_edges(line, columns)


@inner_kernel
def _apply(
    levels: Plane,
    details: Plane,
    row: int,
    smoothed: Plane,
    floor: float,
    gain: float,
    coarser: Plane,
    out: Plane | Weighted,
) -> None:
    for x in range(0, out.shape[1], 2 * LANES):
        at = LANES + x // _CELL
        total = get(smoothed, 0, at - 1) + get(smoothed, 0, at + 1) + get(smoothed, 0, at) * 2
        by_cell = gain / (total * (1 / (16 * _CELL**2)) + floor)
        by_pair = interleave(by_cell, by_cell)[0]
        left, right = interleave(by_pair, by_pair)
        for y in range(row * _CELL, (row + 1) * _CELL):
            coarse = load(coarser, y >> 1, x >> 1)
            added = interleave(coarse, coarse)
            store(out, y, x, _lit(levels, details, y, x) * left + added[0])
            store(out, y, x + LANES, _lit(levels, details, y, x + LANES) * right + added[1])


@inner_kernel
def _lit(levels: Plane, details: Plane, y: int, x: int) -> Lanes:
    return lit(get(details, y & 7, x), get(levels, y & 15, x))
