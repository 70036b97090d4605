"""Two-dimensional transforms of real planes, at sizes that are fast, with no memory to spare.

Rows go through the complex transform in pairs, one as the real and one as the imaginary part.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.butterflies import Plan, fast_length, plan, read, transform, write
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.lanes import (
    LANES,
    aligned_plane,
    every,
    get,
    load,
    put,
    root,
    scratch_plane,
    store,
    transpose,
)
from prnu_core.numerics.shapes import Shape

CELL = 2 * LANES
"""Bins that lie side by side, one in each lane: their real parts, and then the imaginary ones."""


@dataclass(frozen=True)
class Spectrum:
    """The bins of a unitary `rfft2`, in the order in which they are worked out.

    They lie in panels, one below the other, each of `LANES` frequencies across and all those down.
    The last is filled up with zeros.
    """

    cells: Plane
    grid: Shape

    @property
    def rows(self) -> NDArray[np.intp]:
        """Where each frequency down lies in a panel."""
        return plan(self.grid[0]).rows

    def copy(self) -> "Spectrum":
        cells = aligned_plane(len(self.cells), CELL)
        cells[:] = self.cells
        return Spectrum(cells, self.grid)

    def magnitudes(self) -> Plane:
        """The bins' magnitudes, in the order of NumPy's `rfft2`."""
        plane = np.empty((self.grid[0], self.grid[1] // 2 + 1), np.float32)
        _take_magnitudes(self.cells, self.rows, plane)
        return plane

    def scale(self, gains: Plane) -> None:
        """Multiply the bins by a plane that is in the order of `magnitudes`."""
        _scale(self.cells, self.rows, gains)

    def square(self) -> None:
        """Replace each bin by its power."""
        _square(self.cells)


def fast_grid(shape: Shape) -> Shape:
    """The next size up whose transform is quick. Its width is even."""
    return fast_length(shape[0]), 2 * fast_length(-(-shape[1] // 2))


def cell_count(grid: Shape) -> int:
    return (grid[1] // 2 // LANES + 1) * grid[0]


def forward(plane: NDArray[Any], grid: Shape) -> Spectrum:
    """The spectrum of `plane`, padded with zeros to `grid`. It makes no float copy."""
    if plane.shape[0] > grid[0] or plane.shape[1] > grid[1]:
        raise ValueError(f"a plane of {plane.shape} does not fit a grid of {grid}")
    cells, area = aligned_plane(cell_count(grid), CELL), (0, 0, *plane.shape)
    forward_into(np.ascontiguousarray(plane), area, 0, plan(grid[0]), plan(grid[1]), cells[None])
    return Spectrum(cells, grid)


def inverse(spectrum: Spectrum, shape: Shape) -> Plane:
    """Undo `forward`, as far as the top left `shape`. The spectrum is used up."""
    (height, width), plane = spectrum.grid, np.empty(shape, np.float32)
    if shape[0] > height or shape[1] > width:
        raise ValueError(f"a plane of {shape} does not fit a grid of {spectrum.grid}")
    _inverse(spectrum.cells, plan(height), plan(width), plane)
    return plane


@kernel
def forward_into(
    plane: NDArray[Any], area: tuple[int, ...], pace: int, down: Plan, across: Plan, spectra: Plane
) -> None:
    """Of the area (top, left, rows, columns), which fits the grid, and of others like it, each
    `pace` further to the right.
    """
    height, (top, left, rows, columns) = len(down.rows), area
    for number in range(len(spectra)):
        cells = spectra[number]
        forward_rows(plane, (top, left + number * pace, rows, columns), height, across, cells)
        for start in range(0, len(cells), height):
            transform(cells[start : start + height], down)


@kernel
def forward_rows(
    plane: NDArray[Any], area: tuple[int, ...], height: int, across: Plan, cells: Plane
) -> None:
    """The first half of `forward_into`. Each panel is yet to be transformed."""
    (top, left, rows, columns), width = area, len(across.rows)
    line, tiles = scratch_plane(width + CELL, CELL), scratch_plane(CELL, CELL)
    scale = np.float32(0.5 / np.sqrt(height * width))
    for first in range(0, rows, CELL):
        _gather_rows(plane, top + first, left, columns, line)
        line[columns:width] = 0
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
        cells[start + rows : start + height] = 0


@inner_kernel
def _gather_rows(plane: NDArray[Any], top: int, left: int, columns: int, line: Plane) -> None:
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


@kernel
def _inverse(cells: Plane, down: Plan, across: Plan, plane: Plane) -> None:
    height = len(down.rows)
    line = scratch_plane(height, CELL)
    for start in range(0, len(cells), height):
        for row in range(height):
            real, imaginary = read(cells, start + row)
            write(line, down.frequencies[row], (imaginary, real))
        inverse_panel(line, down, 0, cells[start : start + len(plane)])
    inverse_rows(cells, height, across, 0, plane)


@kernel
def inverse_panel(swapped: Plane, down: Plan, top: int, cells: Plane) -> None:
    """Of a panel in the order of its frequencies, with the imaginary parts first. It is used up."""
    rows, scale = down.rows, np.float32(1 / np.sqrt(len(down.rows)))
    transform(swapped, down)
    for y in range(len(cells)):
        imaginary, real = read(swapped, rows[top + y - len(rows)])
        write(cells, y, (real * scale, imaginary * scale))


@kernel
def inverse_rows(cells: Plane, height: int, across: Plan, left: int, plane: Plane) -> None:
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
                imaginary, real = read(line, places[left + x + index - width])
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


@kernel
def _take_magnitudes(cells: Plane, rows: NDArray[np.intp], plane: Plane) -> None:
    for panel in range(len(cells) // len(rows)):
        for y in range(len(rows)):
            real, imaginary = read(cells, panel * len(rows) + rows[y])
            store(plane, y, panel * LANES, root(real * real + imaginary * imaginary))


@kernel
def _scale(cells: Plane, rows: NDArray[np.intp], gains: Plane) -> None:
    for panel in range(len(cells) // len(rows)):
        for y in range(len(rows)):
            at, gain = panel * len(rows) + rows[y], load(gains, y, panel * LANES)
            real, imaginary = read(cells, at)
            write(cells, at, (real * gain, imaginary * gain))


@kernel
def _square(cells: Plane) -> None:
    for at in range(len(cells)):
        real, imaginary = read(cells, at)
        put(cells, at, 0, real * real + imaginary * imaginary)
        put(cells, at, LANES, 0)
