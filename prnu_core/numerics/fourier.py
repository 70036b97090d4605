"""Two-dimensional transforms at sizes that are fast, with little memory to spare."""

from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.shapes import Shape

Spectrum = NDArray[np.complex64]

_BLOCK_ROWS = 64


def fast_grid(shape: Shape) -> Shape:
    """The next size up whose transform is quick. Its width is even."""
    half_width = scipy.fft.next_fast_len(-(-shape[1] // 2), real=True)
    return scipy.fft.next_fast_len(shape[0]), 2 * half_width


def forward(plane: NDArray[Any], grid: Shape) -> Spectrum:
    """The unitary `rfft2` of `plane`, padded with zeros to `grid`, with no float copy of it."""
    spectrum = np.empty((grid[0], grid[1] // 2 + 1), np.complex64)
    spectrum[len(plane) :] = 0
    padded = np.zeros((_BLOCK_ROWS, grid[1]), np.float32)
    for start in range(0, len(plane), _BLOCK_ROWS):
        block = plane[start : start + _BLOCK_ROWS]
        padded[: len(block), : block.shape[1]] = block
        spectrum[start : start + len(block)] = scipy.fft.rfft(padded[: len(block)], norm="ortho")
    result: Spectrum = scipy.fft.fft(spectrum, axis=0, norm="ortho", overwrite_x=True)
    return result


def inverse(spectrum: Spectrum, shape: Shape) -> Plane:
    """Undo `forward`, as far as the top left `shape`. The spectrum is used up."""
    spectrum = scipy.fft.ifft(spectrum, axis=0, norm="ortho", overwrite_x=True)
    plane = np.empty(shape, np.float32)
    for start in range(0, shape[0], _BLOCK_ROWS):
        stop = min(start + _BLOCK_ROWS, shape[0])
        plane[start:stop] = scipy.fft.irfft(spectrum[start:stop], norm="ortho")[:, : shape[1]]
    return plane
