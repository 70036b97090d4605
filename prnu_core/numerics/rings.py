"""A spectrum by rings of equal frequency. They are narrower where the frequency is low."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from ducc0 import fft
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane, Vector
from prnu_core.numerics.fourier import Spectrum, fast_grid, grid_of
from prnu_core.numerics.shapes import Shape

RINGS = 96
"""Ring n starts at (n / RINGS)² of the highest frequency, which is √½ cycles a pixel."""

_BLOCK = 256
_ROWS_AT_ONCE = 32


def ring_power(spectrum: Spectrum) -> tuple[Vector, Vector]:
    """The mean of |bin|² in each ring, and the number of its bins."""
    rings, counts = _rings(grid_of(spectrum))
    sums = np.zeros(RINGS)
    for top in range(0, len(rings), _ROWS_AT_ONCE):
        rows = slice(top, top + _ROWS_AT_ONCE)
        sums += np.bincount(rings[rows].ravel(), np.square(np.abs(spectrum[rows])).ravel(), RINGS)
    return sums / np.maximum(counts, 1), counts


def ring_power_in_blocks(plane: NDArray[Any]) -> tuple[Vector, Vector]:
    """As `ring_power`, from blocks that fit the processor's cache. The lowest rings are blurred."""
    counts = [-(-side // _BLOCK) for side in plane.shape]
    tall, wide = (-(-side // count) for side, count in zip(plane.shape, counts, strict=True))
    padded = np.zeros(fast_grid((tall, wide)), np.float32)
    squares = np.zeros((len(padded), padded.shape[1] + 2), np.float32)
    for row, column in np.ndindex(*counts):
        cut = plane[row * tall :, column * wide :][:tall, :wide]
        if cut.shape != (tall, wide):
            padded[:] = 0
        padded[: cut.shape[0], : cut.shape[1]] = cut
        parts = fft.r2c(padded).view(np.float32)
        squares += np.square(parts, out=parts)
    total, bins = ring_power(np.sqrt(squares / padded.size).view(np.complex64))
    return total / math.prod(counts), bins * math.prod(counts)


def ring_gains(gains: Vector, grid: Shape) -> Plane:
    """Each bin's, from its ring's."""
    by_bin: Plane = gains.astype(np.float32)[_rings(grid)[0]]
    return by_bin


@lru_cache(maxsize=4)
def _rings(grid: Shape) -> tuple[NDArray[np.uint8], Vector]:
    """Each bin's ring, and each ring's number of bins."""
    down = np.square(np.fft.fftfreq(grid[0]), dtype=np.float32)
    across = np.square(np.fft.rfftfreq(grid[1]), dtype=np.float32)
    rings, counts = np.empty((down.size, across.size), np.uint8), np.zeros(RINGS)
    for top in range(0, len(rings), _ROWS_AT_ONCE):
        rows = slice(top, top + _ROWS_AT_ONCE)
        squares = 2 * np.add.outer(down[rows], across)
        rings[rows] = np.minimum(RINGS * np.sqrt(np.sqrt(squares)), RINGS - 1)
        counts += np.bincount(rings[rows].ravel(), minlength=RINGS)
    return rings, counts
