"""Correlate blocks of a residual with a pattern at every small shift, by FFT."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Pattern, Plane, Weighted
from prnu_core.numerics.butterflies import Plan, plan, read, write
from prnu_core.numerics.fourier import (
    CELL,
    cell_count,
    fast_grid,
    forward_into,
    inverse_panel,
    inverse_rows,
)
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.lanes import (
    LANES,
    aligned_plane,
    every,
    greater,
    highest,
    scratch_plane,
    store,
)
from prnu_core.numerics.packed import conjugate_times, unpacked
from prnu_core.numerics.shapes import Shape


@dataclass(frozen=True)
class PackedBlocks:
    """A pattern's blocks' spectra in two bytes a bin, to be kept for many photos."""

    cells: Pattern
    steps: Plane

    @property
    def nbytes(self) -> int:
        return self.cells.nbytes


class Blocks:
    """A grid of `counts` blocks of the size `block`, each tried up to `reach` pixels off."""

    def __init__(self, counts: Shape, block: Shape, reach: int) -> None:
        self.counts, self.block, self.reach = counts, block, reach
        grid = fast_grid((block[0] + 2 * reach, block[1] + 2 * reach))
        self._plans, self._cells = (plan(grid[0]), plan(grid[1])), cell_count(grid)

    def pattern_spectra(self, pattern: Pattern) -> PackedBlocks:
        """`pattern` has a margin of the reach on each side."""
        count, pattern = self.counts[0] * self.counts[1], np.ascontiguousarray(pattern)
        packed = np.empty((count, self._cells, CELL), np.int8)
        cells, steps = aligned_plane(self._cells, CELL), np.empty(count, np.float32)
        for index in range(count):
            self._transform(pattern, index, 2 * self.reach, cells)
            steps[index] = _pack(cells, packed[index])
        return PackedBlocks(packed, steps)

    def products(
        self,
        residual: Weighted | Pattern,
        patterns: Sequence[PackedBlocks],
        *,
        in_pairs: bool = False,
    ) -> Plane:
        """S[pattern, row, column, reach + down, reach + across] = Σ r(p) k(p + (down, across)).

        `in_pairs` adds up each two blocks of a row, which saves a transform.
        """
        (rows, columns), span, joined = self.counts, 2 * self.reach + 1, 1 + in_pairs
        products = np.empty((len(patterns), rows, -(-columns // joined), span, span), np.float32)
        spectra = aligned_plane(joined * self._cells, CELL).reshape(joined, -1, CELL)
        plane = np.ascontiguousarray(residual)
        for row in range(rows):
            for column, first in enumerate(range(row * columns, (row + 1) * columns, joined)):
                own = slice(first, min(first + joined, (row + 1) * columns))
                for index in range(own.start, own.stop):
                    self._transform(plane, index, 0, spectra[index - first])
                for number, each in enumerate(patterns):
                    self._correlate(spectra, each, own, products[number, row, column])
        return products

    def products_both_ways_up(self, residual: Weighted | Pattern, pattern: PackedBlocks) -> Plane:
        """`products` of the residual, and of it turned by 180°. The blocks must fill it exactly.

        A turned block's correlation is the block's own convolution, so one transform serves both.
        """
        span, count = 2 * self.reach + 1, len(pattern.cells)
        products = np.empty((2, count, span, span), np.float32)
        plane, spectra = np.ascontiguousarray(residual), aligned_plane(self._cells, CELL)[None]
        for index, opposite in enumerate(reversed(range(count))):
            self._transform(plane, index, 0, spectra[0])
            self._correlate(spectra, pattern, slice(index, index + 1), products[0, index])
            turned = slice(opposite, opposite + 1)
            self._correlate(spectra, pattern, turned, products[1, opposite], is_turned=True)
        return products.reshape(2, *self.counts, span, span)

    def _correlate(
        self,
        spectra: Plane,
        pattern: PackedBlocks,
        blocks: slice,
        products: Plane,
        *,
        is_turned: bool = False,
    ) -> None:
        corner = (self.block[0] - 1, self.block[1] - 1) if is_turned else (0, 0)
        theirs = pattern.cells[blocks], pattern.steps[blocks]
        _correlate(spectra, -1.0 if is_turned else 1.0, *theirs, *self._plans, corner, products)

    def _transform(self, plane: NDArray[Any], index: int, margin: int, cells: Plane) -> None:
        (tall, wide), (row, column) = self.block, divmod(index, self.counts[1])
        area = row * tall, column * wide, tall + margin, wide + margin
        forward_into(plane, area, *self._plans, cells)


@kernel
def _pack(cells: Plane, packed: Pattern) -> float:
    """Returns the step."""
    squares = every(0)
    for at in range(len(cells)):
        real, imaginary = read(cells, at)
        squares = greater(squares, greater(real * real, imaginary * imaginary))
    step = np.sqrt(highest(squares)) / 127 if highest(squares) > 0 else 1.0
    for at in range(len(cells)):
        real, imaginary = read(cells, at)
        store(packed, at, 0, real * (1 / step))
        store(packed, at, LANES, imaginary * (1 / step))
    return float(step)


@kernel
def _correlate(
    spectra: Plane,
    sign: float,
    packed: Pattern,
    steps: Plane,
    down: Plan,
    across: Plan,
    corner: Shape,
    products: Plane,
) -> None:
    """Of one block, or the sum of two. A `sign` of −1 gives the convolution."""
    height, span, places = len(down.rows), len(products), down.frequencies
    scale = np.float32(np.sqrt(height * len(across.rows)))  # both transforms were unitary
    panels = packed.shape[1] // height
    swapped, near = scratch_plane(height, CELL), scratch_plane(panels * span, CELL)
    for panel in range(panels):
        for block in range(len(packed)):
            ours, theirs, step = spectra[block], packed[block], steps[block] * scale
            for row in range(height):
                real, imaginary = read(ours, panel * height + row)
                scaled = real * step, imaginary * (step * sign)
                real, imaginary = conjugate_times(scaled, unpacked(theirs, panel * height + row))
                before = read(swapped, places[row]) if block else (every(0), every(0))
                write(swapped, places[row], (before[0] + imaginary, before[1] + real))
        inverse_panel(swapped, down, corner[0], near[panel * span : (panel + 1) * span])
    inverse_rows(near, span, across, corner[1], products)
