"""Correlate blocks of a residual with a pattern at every small shift, by FFT."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Pattern, Plane, Weighted
from prnu_core.numerics.fourier import Spectrum
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.quantising import in_steps
from prnu_core.numerics.shapes import Shape


@dataclass(frozen=True)
class PackedBlocks:
    """A pattern's blocks' spectra in two bytes a bin, to be kept for many photos."""

    pairs: Pattern
    steps: Plane

    @property
    def nbytes(self) -> int:
        return self.pairs.nbytes


class Blocks:
    """A grid of `counts` blocks of the size `block`, each tried up to `reach` pixels off."""

    def __init__(self, counts: Shape, block: Shape, reach: int) -> None:
        self.counts, self.block, self.reach = counts, block, reach
        self._size = [scipy.fft.next_fast_len(n + 2 * reach, real=True) for n in block]

    def residual_spectra(self, residual: Weighted) -> Iterator[Spectrum]:
        return self._spectra(residual, 0)

    def pattern_spectra(self, pattern: Pattern) -> PackedBlocks:
        """`pattern` has a margin of the reach on each side."""
        count, (height, width) = self.counts[0] * self.counts[1], self._size
        pairs = np.empty((count, height, width // 2 * 2 + 2), np.int8)
        spectra = self._spectra(pattern, 2 * self.reach)
        steps = [
            _pack(each.view(np.float32), out) for each, out in zip(spectra, pairs, strict=True)
        ]
        return PackedBlocks(pairs, np.array(steps, np.float32))

    def products(
        self, residual: Iterable[Spectrum], pattern: PackedBlocks, joined: Sequence[int] = ()
    ) -> Plane:
        """S[block, reach + down, reach + across] = Σ r(p) k(p + (down, across)), row by row.

        A block whose number is in `joined` is added to the next, which saves a transform.
        """
        span = 2 * self.reach + 1
        cross = np.zeros(pattern.pairs.shape[1:], np.float32)
        near = []
        for index, ours in enumerate(residual):
            _add_cross(ours.view(np.float32), pattern.pairs[index], pattern.steps[index], cross)
            if index not in joined:
                rows = scipy.fft.ifft(cross.view(np.complex64), axis=0, overwrite_x=True)
                near.append(rows[:span].copy())
                cross[:] = 0
        products: Plane = scipy.fft.irfft(np.array(near), self._size[1])[:, :, :span].copy()
        return products

    def _spectra(self, plane: NDArray[Any], margin: int) -> Iterator[Spectrum]:
        (tall, wide), (height, width) = self.block, self._size
        rows = np.zeros((height, width), np.float32)
        for row, column in np.ndindex(self.counts):
            block = plane[row * tall :, column * wide :][: tall + margin, : wide + margin]
            if block.shape != (tall + margin, wide + margin):
                rows[:] = 0
            rows[: len(block), : block.shape[1]] = block
            yield scipy.fft.rfft2(rows)


def _pack(pairs: Plane, out: Pattern) -> float:
    step = float(max(pairs.max(), -pairs.min())) / 127 or 1.0
    out[:] = in_steps(pairs, step)
    return step


@kernel
def _add_cross(pairs: Plane, packed: Pattern, step: np.float32, cross: Plane) -> None:
    """Add the conjugate of `pairs` times `packed`."""
    ours, theirs, total = pairs.reshape(-1), packed.reshape(-1), cross.reshape(-1)
    for x in range(ours.size // 2):
        a, b = ours[2 * x] * step, ours[2 * x + 1] * step
        c, d = np.float32(theirs[2 * x]), np.float32(theirs[2 * x + 1])
        total[2 * x] += a * c + b * d
        total[2 * x + 1] += a * d - b * c
