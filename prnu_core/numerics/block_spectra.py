"""Correlate blocks of a residual with a pattern at every small shift, by FFT."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from ducc0 import fft
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Pattern, Plane, Weighted
from prnu_core.numerics.fourier import Spectrum, fast_grid
from prnu_core.numerics.packed import pack, sum_products
from prnu_core.numerics.shapes import Shape

_CELLS_AT_ONCE = 1 << 17  # so that their spectra stay in the processor's cache
_BY_LENGTH = 2  # ducc0's code for dividing by a transform's length


@dataclass(frozen=True)
class PackedBlocks:
    """A pattern's blocks' spectra in two bytes a bin, to be kept for many photos."""

    parts: Pattern
    """[row, column, the real and the imaginary part of each bin]."""
    steps: Plane

    @property
    def nbytes(self) -> int:
        return self.parts.nbytes


class Blocks:
    """A grid of `counts` blocks of the size `block`, each tried up to `reach` pixels off."""

    def __init__(self, counts: Shape, block: Shape, reach: int) -> None:
        self.counts, self.block, self.reach = counts, block, reach
        self._grid = fast_grid((block[0] + 2 * reach, block[1] + 2 * reach))
        self._span = 2 * reach + 1

    def pattern_spectra(self, pattern: Pattern | Weighted) -> PackedBlocks:
        """`pattern` has a margin of the reach on each side."""
        parts = np.empty((*self.counts, self._grid[0] * (self._grid[1] + 2)), np.int8)
        steps = np.empty(self.counts, np.float32)
        for row, columns, spectra in self._spectra(pattern, 2 * self.reach):
            pack(_in_lines(spectra), parts[row, columns], steps[row, columns])
        return PackedBlocks(parts, steps)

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
        products = self._room(len(patterns), joined)
        for row, columns, spectra in self._spectra(residual, 0, joined):
            own = slice(columns.start // joined, -(-columns.stop // joined))
            for number, each in enumerate(patterns):
                theirs = each.parts[row, columns], each.steps[row, columns]
                products[number, row, own] = self._near(_times(spectra, 1.0, *theirs, joined))
        return products

    def products_once(self, residual: Weighted | Pattern, pattern: Pattern) -> Plane:
        """`products` with one pattern, whose spectra are not worth packing and keeping."""
        products: Plane = self._room(1)[0]
        both = self._spectra(residual, 0), self._spectra(pattern, 2 * self.reach)
        for (row, columns, ours), (*_, theirs) in zip(*both, strict=True):
            theirs *= np.conjugate(ours, out=ours)
            products[row, columns] = self._near(theirs)
        return products

    def products_both_ways_up(self, residual: Weighted | Pattern, pattern: PackedBlocks) -> Plane:
        """`products` of the residual, and of it turned by 180°. The blocks must fill it exactly.

        A turned block's correlation is the block's own convolution, so one transform serves both.
        """
        products, corner = self._room(2), (self.block[0] - 1, self.block[1] - 1)
        turned = products[1, ::-1, ::-1]
        parts, steps = pattern.parts[::-1, ::-1], pattern.steps[::-1, ::-1]
        for row, columns, spectra in self._spectra(residual, 0):
            theirs = pattern.parts[row, columns], pattern.steps[row, columns]
            products[0, row, columns] = self._near(_times(spectra, 1.0, *theirs))
            opposite = parts[row, columns], steps[row, columns]
            turned[row, columns] = self._near(_times(spectra, -1.0, *opposite), corner)
        return products

    def _room(self, patterns: int, joined: int = 1) -> Plane:
        (rows, columns), span = self.counts, self._span
        return np.empty((patterns, rows, -(-columns // joined), span, span), np.float32)

    def _spectra(
        self, plane: NDArray[Any], margin: int, joined: int = 1
    ) -> Iterator[tuple[int, slice, Spectrum]]:
        """A few blocks of a row at a time: the row, their columns, and their spectra.

        Each result is overwritten by the next.
        """
        (tall, wide), (height, width) = self.block, self._grid
        most = min(max(_CELLS_AT_ONCE // (height * width * joined), 1) * joined, self.counts[1])
        padded = np.zeros((most, tall + margin, width), np.float32)
        room = np.empty((most, height, width // 2 + 1), np.complex64)
        for row in range(self.counts[0]):
            rows = plane[row * tall :][: tall + margin]
            for first in range(0, self.counts[1], most):
                count = min(most, self.counts[1] - first)
                for column, block in enumerate(padded[:count], first):
                    cut = rows[:, column * wide :][:, : wide + margin]
                    if cut.shape != (tall + margin, wide + margin):
                        block[:] = 0
                    block[: cut.shape[0], : cut.shape[1]] = cut
                spectra = room[:count]
                fft.r2c(padded[:count], (2,), out=spectra[:, : tall + margin])
                spectra[:, tall + margin :] = 0
                fft.c2c(spectra, (1,), out=spectra)
                yield row, slice(first, first + count), spectra

    def _near(self, spectra: Spectrum, corner: Shape = (0, 0)) -> Plane:
        """The inverse transforms at the shifts within reach. The spectra are used up."""
        fft.c2c(spectra, (1,), forward=False, inorm=_BY_LENGTH, out=spectra)
        rows = spectra[:, corner[0] : corner[0] + self._span]
        near: Plane = fft.c2r(rows, (2,), self._grid[1], forward=False, inorm=_BY_LENGTH)
        return near[:, :, corner[1] : corner[1] + self._span]


def _in_lines(spectra: Spectrum) -> Plane:
    return spectra.reshape(len(spectra), -1).view(np.float32)


def _times(
    spectra: Spectrum, sign: float, parts: Pattern, steps: Plane, joined: int = 1
) -> Spectrum:
    sums = np.empty((-(-len(spectra) // joined), *spectra.shape[1:]), np.complex64)
    theirs = np.ascontiguousarray(parts), np.ascontiguousarray(steps)
    sum_products(_in_lines(spectra), sign, *theirs, joined, _in_lines(sums))
    return sums
