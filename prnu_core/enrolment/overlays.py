"""Fade what the references have in common that is no noise: date stamps, watermarks, dust.

Another camera's photo with a stamp in the same place would correlate with it.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from prnu_core.noise.weighting import cell_energy
from prnu_core.numerics.arrays import Pattern, Plane, robust_sigma
from prnu_core.numerics.jit import kernel

_CELL = 8  # about the stroke of a date stamp
_HALO = 3  # cells over which the wavelets spread an edge
_HOT = 8.0  # standard deviations
_TOLERATED = 4.0  # times the energy of a usual cell
_EXCESS_AGREEMENT = 6.0  # standard deviations of the cells' agreement
_LEAST_EXCESS = 0.1  # a stamp's strokes agree by about 0.8, and a sensor's pattern by under 0.2


def fade_overlays(estimate: Plane) -> None:
    """In place. A sensor's pattern is about even; an overlay is far stronger."""
    energy = cell_energy(estimate, _CELL)
    lit = energy[energy > 0]
    if not lit.size:
        return
    usual = np.percentile(lit[:: 1 + lit.size // 10_000], 75)
    bound, limit = _HOT * np.sqrt(usual) / _CELL, _TOLERATED * usual
    np.clip(estimate, -bound, bound, out=estimate)  # so that one hot pixel fades nothing around it
    around = _around(cell_energy(estimate, _CELL), _HALO, np.maximum)
    scale_cells(estimate, np.square(limit / np.maximum(around, limit), dtype=np.float32))


def find_overlays(total: Plane, noises: Iterable[Pattern]) -> Plane | None:
    """0 for each cell in which two or more weighted residuals agree far more than elsewhere.

    Their weights make an overlay no stronger than the rest, so its strength does not show it.
    `total` is their sum. The other cells are 1. None if there is no such cell.
    """
    apart: Any = 0
    count = 0
    for noise in noises:
        apart, count = apart + cell_energy(noise, _CELL), count + 1
    together, apart = (_around(each, 1, np.add) for each in (cell_energy(total, _CELL), apart))
    # Where the references are blank, only what was subtracted from them is left.
    agreement = (together - apart) / ((count - 1) * np.maximum(apart, apart.mean() / 8 + 1))
    usual = float(np.median(agreement))
    limit = usual + max(_EXCESS_AGREEMENT * robust_sigma(agreement - usual), _LEAST_EXCESS)
    is_overlay = _around(agreement, _HALO, np.maximum) > limit
    return np.logical_not(is_overlay).astype(np.float32) if is_overlay.any() else None


def _around(cells: Plane, reach: int, combine: np.ufunc) -> Plane:
    around = np.pad(cells, reach)
    for axis in (0, 1):
        windows = np.lib.stride_tricks.sliding_window_view(around, 2 * reach + 1, axis)
        around = combine.reduce(list(np.moveaxis(windows, -1, 0)))
    return around


@kernel
def scale_cells(plane: Plane, gains: Plane) -> None:
    for row in range(gains.shape[0]):
        for column in range(gains.shape[1]):
            if gains[row, column] < 1:
                top, left = row * _CELL, column * _CELL
                plane[top : top + _CELL, left : left + _CELL] *= gains[row, column]
