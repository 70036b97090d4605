"""`block_spectra.Blocks`, as far as the screen uses it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Pattern, Plane, Weighted
from prnu_core.numerics.block_spectra import PackedBlocks
from prnu_core.numerics.fourier import fast_grid
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.lane_fft.butterflies import Plan, plan, read, write
from prnu_core.numerics.lane_fft.panels import (
    CELL,
    cell_count,
    forward_into,
    inverse_panel,
    inverse_rows,
)
from prnu_core.numerics.lanes import LANES, every, get, scratch_plane
from prnu_core.numerics.packed import pack
from prnu_core.numerics.shapes import Shape


class LaneBlocks:
    def __init__(self, counts: Shape, block: Shape, reach: int) -> None:
        self.counts, self.block, self.reach = counts, block, reach
        grid = fast_grid((block[0] + 2 * reach, block[1] + 2 * reach))
        self._plans, self._cells = (plan(grid[0]), plan(grid[1])), cell_count(grid)

    def pattern_spectra(self, pattern: Pattern) -> PackedBlocks:
        packed = np.empty((*self.counts, self._cells, CELL), np.int8)
        plane, spectra = pattern.astype(np.int16, order="C"), self._room(self.counts[1])
        steps, in_lines = np.empty(self.counts, np.float32), (self.counts[1], -1)
        for row in range(self.counts[0]):
            self._transform(plane, row, 0, 2 * self.reach, spectra)
            pack(spectra.reshape(in_lines), packed[row].reshape(in_lines), steps[row])
        return PackedBlocks(packed, steps)

    def products(
        self, residual: Weighted, patterns: Sequence[PackedBlocks], *, joined: int
    ) -> Plane:
        (rows, columns), span = self.counts, 2 * self.reach + 1
        products = np.empty((len(patterns), rows, -(-columns // joined), span, span), np.float32)
        plane, spectra = np.ascontiguousarray(residual), self._room(joined)
        for row, column in np.ndindex(products.shape[1:3]):
            own = slice(column * joined, min((column + 1) * joined, columns))
            self._transform(plane, row, own.start, 0, spectra[: own.stop - own.start])
            for each, result in zip(patterns, products[:, row, column], strict=True):
                _correlate(
                    spectra, each.parts[row, own], each.steps[row, own], *self._plans, result
                )
        return products

    def _room(self, blocks: int) -> Plane:
        """It starts at a line of the processor's cache."""
        size = blocks * self._cells * CELL
        cells = np.empty(size + LANES, np.float32)
        return cells[-(cells.ctypes.data // 4) % LANES :][:size].reshape(blocks, -1, CELL)

    def _transform(
        self, plane: Weighted, row: int, column: int, margin: int, spectra: Plane
    ) -> None:
        """Of as many blocks of a row as `spectra` holds."""
        tall, wide = self.block
        area = row * tall, column * wide, tall + margin, wide + margin
        forward_into(plane, area, wide, *self._plans, spectra)


@kernel
def _correlate(
    spectra: Plane, packed: Pattern, steps: Plane, down: Plan, across: Plan, products: Plane
) -> None:
    """Summed over the blocks."""
    height, span, places = len(down.rows), len(products), down.frequencies
    scale = np.float32(np.sqrt(height * len(across.rows)))  # the transforms were unitary
    panels = packed.shape[1] // height
    swapped, near = scratch_plane(height, CELL), scratch_plane(panels * span, CELL)
    for panel in range(panels):
        _multiply(spectra, packed, steps, scale, panel * height, places, swapped)
        inverse_panel(swapped, down, near[panel * span : (panel + 1) * span])
    inverse_rows(near, span, across, products)


@inner_kernel
def _multiply(
    spectra: Plane,
    packed: Pattern,
    steps: Plane,
    scale: np.float32,
    first: int,
    places: NDArray[np.intp],
    swapped: Plane,
) -> None:
    """One panel's conjugate products, summed over the blocks, as `inverse_panel` takes them."""
    for row in range(len(places)):
        real = imaginary = every(0)
        for block in range(len(packed)):
            (a, b), theirs = read(spectra[block], first + row), packed[block]
            c, d, step = get(theirs, first + row, 0), get(theirs, first + row, LANES), steps[block]
            real = real + (a * c + b * d) * step
            imaginary = imaginary + (a * d - b * c) * step
        write(swapped, places[row], (imaginary * scale, real * scale))
