"""Correlate blocks of a residual with a pattern at every small shift, by FFT."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Pattern, Plane, Weighted
from prnu_core.numerics.butterflies import Plan, plan, read, write
from prnu_core.numerics.fourier import CELL, cell_count, fast_grid, forward_into, inverse_into
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.lanes import (
    LANES,
    aligned_plane,
    every,
    greater,
    highest,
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
        spectra = aligned_plane((joined + 1) * self._cells, CELL).reshape(joined + 1, -1, CELL)
        plane, cross = np.ascontiguousarray(residual), spectra[-1]
        for row in range(rows):
            for column, first in enumerate(range(row * columns, (row + 1) * columns, joined)):
                stop = min(first + joined, (row + 1) * columns)
                for index in range(first, stop):
                    self._transform(plane, index, 0, spectra[index - first])
                for number, each in enumerate(patterns):
                    theirs = each.cells[first:stop], each.steps[first:stop]
                    _correlate(spectra, *theirs, cross, *self._plans, products[number, row, column])
        return products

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
    packed: Pattern,
    steps: Plane,
    cross: Plane,
    down: Plan,
    across: Plan,
    products: Plane,
) -> None:
    """Of one block, or the sum of two."""
    scale = np.float32(np.sqrt(len(down[2]) * len(across[2])))  # both transforms were unitary
    for block in range(len(packed)):
        ours, theirs, step = spectra[block], packed[block], steps[block] * scale
        for at in range(len(cross)):
            real, imaginary = conjugate_times(read(ours, at), unpacked(theirs, at))
            before = read(cross, at) if block else (every(0), every(0))
            write(cross, at, (before[0] + real * step, before[1] + imaginary * step))
    inverse_into(cross, down, across, (0, 0), products)
