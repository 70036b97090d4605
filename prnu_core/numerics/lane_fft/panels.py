"""Two-dimensional transforms of real planes.

Rows go through the complex transform in pairs, one as the real and one as the imaginary part.
A spectrum lies in panels, one below the other, each of `LANES` frequencies across and all those
down. The last is filled up with zeros.
"""

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane, Weighted
from prnu_core.numerics.jit import inner_allocating_kernel, inner_kernel, kernel
from prnu_core.numerics.lane_fft.butterflies import Plan, read, transform, write
from prnu_core.numerics.lanes import LANES, every, get, load, put, scratch_plane, store, transpose
from prnu_core.numerics.shapes import Shape

CELL = 2 * LANES
"""Bins that lie side by side, one in each lane: their real parts, and then the imaginary ones."""


def cell_count(grid: Shape) -> int:
    return (grid[1] // 2 // LANES + 1) * grid[0]


@kernel
def forward_into(
    plane: Weighted, area: tuple[int, ...], pace: int, down: Plan, across: Plan, spectra: Plane
) -> None:
    """Of the area (top, left, rows, columns), which fits the grid, and of others like it, each
    `pace` further to the right.
    """
    height, (top, left, rows, columns) = len(down.rows), area
    for number in range(len(spectra)):
        cells = spectra[number]
        _forward_rows(plane, (top, left + number * pace, rows, columns), height, across, cells)
        for start in range(0, len(cells), height):
            transform(cells[start : start + height], down)


@inner_allocating_kernel
def _forward_rows(
    plane: Weighted, area: tuple[int, ...], height: int, across: Plan, cells: Plane
) -> None:
    """The first half of `forward_into`. Each panel is yet to be transformed."""
    (top, left, rows, columns), width = area, len(across.rows)
    line, tiles = scratch_plane(width + CELL, CELL), scratch_plane(CELL, CELL)
    scale = np.float32(0.5 / np.sqrt(height * width))
    for first in range(0, rows, CELL):
        _gather_rows(plane, top + first, left, columns, line)
        _clear(line, columns, width)
        transform(line, across)
        for panel in range(len(cells) // height):
            _separate(line, across.rows, panel * LANES, scale, tiles)
            if first + CELL <= height:
                _transpose_four(tiles, 0, cells, panel * height + first)
            else:
                _transpose_four(tiles, 0, line, width)
                for row in range(height - first):
                    write(cells, panel * height + first + row, read(line, width + row))
    for start in range(0, len(cells), height):
        _clear(cells, start + rows, start + height)


@inner_kernel
def _clear(cells: Plane, start: int, stop: int) -> None:
    for at in range(start, stop):
        write(cells, at, (every(0), every(0)))


@inner_kernel
def _gather_rows(plane: Weighted, top: int, left: int, columns: int, line: Plane) -> None:
    """Give each of `CELL` rows a lane."""
    for half in range(0, CELL, LANES):
        for x in range(0, columns, LANES):
            if top + half + LANES <= len(plane) and left + x + LANES <= plane.shape[1]:
                transpose(plane, top + half, left + x, line, x, half)
            else:
                for row in range(LANES):
                    put(line, x + row, half, load(plane, top + half + row, left + x))
                transpose(line, x, half, line, x, half)


@inner_kernel
def _separate(
    line: Plane, places: NDArray[np.intp], first: int, scale: np.float32, tiles: Plane
) -> None:
    """Two rows' spectra are the symmetric and the antisymmetric part of their joint one."""
    for index in range(LANES):
        n = min(first + index, len(places) // 2)
        ahead, behind = read(line, places[n]), read(line, places[-n])
        gain = scale if n == first + index else np.float32(0)
        write(tiles, index, ((ahead[0] + behind[0]) * gain, (ahead[1] - behind[1]) * gain))
        write(tiles, LANES + index, ((ahead[1] + behind[1]) * gain, (behind[0] - ahead[0]) * gain))


@inner_kernel
def _transpose_four(source: Plane, top: int, target: Plane, target_top: int) -> None:
    """Each quarter of `CELL` cells by itself."""
    for quarter in range(4):
        y, x = quarter // 2 * LANES, quarter % 2 * LANES
        transpose(source, top + y, x, target, target_top + y, x)


@inner_allocating_kernel
def inverse_panel(swapped: Plane, down: Plan, cells: Plane) -> None:
    """Of a panel in the order of its frequencies, with the imaginary parts first. It is used up."""
    rows, scale = down.rows, np.float32(1 / np.sqrt(len(down.rows)))
    transform(swapped, down)
    for y in range(len(cells)):
        imaginary, real = read(swapped, rows[y])
        write(cells, y, (real * scale, imaginary * scale))


@inner_allocating_kernel
def inverse_rows(cells: Plane, height: int, across: Plan, plane: Plane) -> None:
    """After `inverse_panel`, whose results lie `height` cells apart."""
    places, width = across.rows, len(across.rows)
    line, tiles = scratch_plane(width, CELL), scratch_plane(CELL, CELL)
    scale, blank = np.float32(1 / np.sqrt(width)), (every(0), every(0))
    for first in range(0, len(plane), CELL):
        for panel in range(len(cells) // height):
            for row in range(CELL):
                y = panel * height + first + row
                write(tiles, row, read(cells, y) if first + row < len(plane) else blank)
            _transpose_four(tiles, 0, tiles, 0)
            _join(tiles, panel * LANES, width, line)
        transform(line, across)
        for x in range(0, plane.shape[1], LANES):
            for index in range(min(LANES, plane.shape[1] - x)):
                imaginary, real = read(line, places[x + index])
                write(tiles, index, (real * scale, imaginary * scale))
            for half in range(0, CELL, LANES):
                transpose(tiles, 0, half, tiles, 0, half)
                for row in range(LANES):
                    store(plane, first + half + row, x, get(tiles, row, half))


@inner_kernel
def _join(tiles: Plane, first: int, width: int, line: Plane) -> None:
    """Undo `_separate`, with the parts swapped for the inverse transform."""
    for n in range(first, min(first + LANES, width // 2 + 1)):
        upper, lower = read(tiles, n - first), read(tiles, LANES + n - first)
        if 0 < n < width // 2:
            write(line, n, (lower[0] + upper[1], upper[0] - lower[1]))
            write(line, width - n, (lower[0] - upper[1], upper[0] + lower[1]))
        else:
            write(line, n, (lower[0], upper[0]))
