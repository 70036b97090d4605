"""Two-dimensional transforms of real planes, by ducc0, at sizes that are fast.

Rows are converted and transformed a few at a time, so that no float copy of a frame is made.
"""

from typing import Any

import numpy as np
from ducc0 import fft
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.shapes import Shape

Spectrum = NDArray[np.complex64]
"""As NumPy's unitary `rfft2` gives it. The grid's width is even."""

_UNITARY = 1
_CELLS_AT_ONCE = 1 << 17


def fast_grid(shape: Shape) -> Shape:
    """The next size up that has no prime factor above 5. Its width is even."""
    return fft.good_size(int(shape[0]), True), 2 * fft.good_size(-(-int(shape[1]) // 2), True)


def grid_of(spectrum: Spectrum) -> Shape:
    return spectrum.shape[-2], 2 * (spectrum.shape[-1] - 1)


def forward(plane: NDArray[Any], grid: Shape) -> Spectrum:
    """The spectrum of `plane`, padded with zeros to `grid`."""
    if plane.shape[0] > grid[0] or plane.shape[1] > grid[1]:
        raise ValueError(f"a plane of {plane.shape} does not fit a grid of {grid}")
    spectrum = np.empty((grid[0], grid[1] // 2 + 1), np.complex64)
    spectrum[len(plane) :] = 0
    padded = np.zeros((-(-_CELLS_AT_ONCE // grid[1]), grid[1]), np.float32)
    for top in range(0, len(plane), len(padded)):
        rows = plane[top : top + len(padded)]
        padded[: len(rows), : plane.shape[1]] = rows
        fft.r2c(padded[: len(rows)], (1,), inorm=_UNITARY, out=spectrum[top : top + len(rows)])
    fft.c2c(spectrum, (0,), inorm=_UNITARY, out=spectrum)
    return spectrum


def inverse(spectrum: Spectrum, shape: Shape, corner: Shape = (0, 0)) -> Plane:
    """Undo `forward`, for a part of the grid that may wrap around. The spectrum is used up."""
    (height, width), plane = grid_of(spectrum), np.empty(shape, np.float32)
    if shape[0] > height or shape[1] > width:
        raise ValueError(f"a plane of {shape} does not fit a grid of {(height, width)}")
    fft.c2c(spectrum, (0,), forward=False, inorm=_UNITARY, out=spectrum)
    at_once = -(-_CELLS_AT_ONCE // width)
    for top in range(0, shape[0], at_once):
        part = plane[top : top + at_once]
        rows = spectrum.take(corner[0] + top + np.arange(len(part)), axis=0, mode="wrap")
        whole = fft.c2r(rows, (1,), width, forward=False, inorm=_UNITARY)
        part[:] = (np.roll(whole, -corner[1], axis=1) if corner[1] else whole)[:, : shape[1]]
    return plane


def square(spectrum: Spectrum) -> None:
    """Replace each bin by its power."""
    for top in range(0, len(spectrum), 64):
        rows = spectrum[top : top + 64]
        rows *= rows.conj()
