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
from prnu_core.numerics.jit import inner_kernel, kernel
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

    def pattern_spectra(self, pattern: Pattern | Weighted) -> PackedBlocks:
        """`pattern` has a margin of the reach on each side."""
        count, plane = self.counts[0] * self.counts[1], np.ascontiguousarray(pattern)
        packed = np.empty((count, self._cells, CELL), np.int8)
        spectra, steps = self._room(1), np.empty(count, np.float32)
        for index in range(count):
            self._transform(plane, index, 2 * self.reach, spectra)
            steps[index] = _pack(spectra[0], packed[index])
        return PackedBlocks(packed, steps)

    def products(
        self,
        residual: Weighted | Pattern,
        patterns: Sequence[PackedBlocks],
        *,
        joined: int = 1,
    ) -> Plane:
        """S[pattern, row, column, reach + down, reach + across] = Σ r(p) k(p + (down, across)).

        Each `joined` blocks of a row are added up, and then need only one inverse transform.
        """
        (rows, columns), span = self.counts, 2 * self.reach + 1
        products = np.empty((len(patterns), rows, -(-columns // joined), span, span), np.float32)
        plane, spectra = np.ascontiguousarray(residual), self._room(joined)
        for row in range(rows):
            for column, first in enumerate(range(row * columns, (row + 1) * columns, joined)):
                own = slice(first, min(first + joined, (row + 1) * columns))
                self._transform(plane, first, 0, spectra[: own.stop - first])
                for number, each in enumerate(patterns):
                    self._correlate(spectra, each, own, products[number, row, column])
        return products

    def products_once(self, residual: Weighted | Pattern, pattern: Pattern) -> Plane:
        """`products` with one pattern, whose spectra are not worth packing and keeping."""
        span, step = 2 * self.reach + 1, np.ones(1, np.float32)
        products = np.empty((self.counts[0] * self.counts[1], span, span), np.float32)
        planes = np.ascontiguousarray(residual), np.ascontiguousarray(pattern)
        ours, theirs = self._room(1), self._room(1)
        for index, own in enumerate(products):
            self._transform(planes[0], index, 0, ours)
            self._transform(planes[1], index, 2 * self.reach, theirs)
            _correlate(ours, 1.0, theirs, step, *self._plans, (0, 0), own)
        return products.reshape(*self.counts, span, span)

    def products_both_ways_up(self, residual: Weighted | Pattern, pattern: PackedBlocks) -> Plane:
        """`products` of the residual, and of it turned by 180°. The blocks must fill it exactly.

        A turned block's correlation is the block's own convolution, so one transform serves both.
        """
        span, count = 2 * self.reach + 1, len(pattern.cells)
        products = np.empty((2, count, span, span), np.float32)
        plane, spectra = np.ascontiguousarray(residual), self._room(1)
        for index, opposite in enumerate(reversed(range(count))):
            self._transform(plane, index, 0, spectra)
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

    def _room(self, blocks: int) -> Plane:
        return aligned_plane(blocks * self._cells, CELL).reshape(blocks, -1, CELL)

    def _transform(self, plane: NDArray[Any], first: int, margin: int, spectra: Plane) -> None:
        """Of as many blocks of a row as `spectra` holds."""
        (tall, wide), (row, column) = self.block, divmod(first, self.counts[1])
        area = row * tall, column * wide, tall + margin, wide + margin
        forward_into(plane, area, wide, *self._plans, spectra)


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
    packed: Pattern | Plane,
    steps: Plane,
    down: Plan,
    across: Plan,
    corner: Shape,
    products: Plane,
) -> None:
    """Summed over the blocks. A `sign` of −1 gives the convolution."""
    height, span, places = len(down.rows), len(products), down.frequencies
    steps = steps * np.float32(np.sqrt(height * len(across.rows)))  # the transforms were unitary
    panels = packed.shape[1] // height
    swapped, near = scratch_plane(height, CELL), scratch_plane(panels * span, CELL)
    for panel in range(panels):
        _multiply(spectra, sign, packed, steps, panel * height, places, swapped)
        inverse_panel(swapped, down, corner[0], near[panel * span : (panel + 1) * span])
    inverse_rows(near, span, across, corner[1], products)


@inner_kernel
def _multiply(
    spectra: Plane,
    sign: float,
    packed: Pattern | Plane,
    steps: Plane,
    first: int,
    places: NDArray[np.intp],
    swapped: Plane,
) -> None:
    """One panel, summed over the blocks, in the form that `inverse_panel` takes."""
    for row in range(len(places)):
        real = imaginary = every(0)
        for block in range(len(packed)):
            ours, step = read(spectra[block], first + row), steps[block]
            scaled = ours[0] * step, ours[1] * (step * np.float32(sign))
            product = conjugate_times(scaled, unpacked(packed[block], first + row))
            real, imaginary = real + product[0], imaginary + product[1]
        write(swapped, places[row], (imaginary, real))
