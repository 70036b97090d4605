"""Fade what the references have in common that is no noise: date stamps, watermarks, dust.

Another camera's photo with a stamp in the same place would correlate with it.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from prnu_core.noise.weighting import CELL, cell_energy
from prnu_core.numerics.arrays import Pattern, Plane, robust_sigma
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.lanes import LANES, get, greater, lesser, load, put, store
from prnu_core.numerics.quantising import in_a_byte, usual_step

_HALO = 3  # cells over which the wavelets spread an edge
_HOT = 8.0  # standard deviations
_TOLERATED = 4.0  # times the energy of a usual cell
_EXCESS_AGREEMENT = 6.0  # standard deviations of the cells' agreement
_LEAST_EXCESS = 0.1  # a stamp's strokes agree by about 0.8, and a sensor's pattern by under 0.2


def fade_overlays(estimate: Plane) -> tuple[float, Plane]:
    """In place. A sensor's pattern is about even; an overlay is far stronger.

    Returns the bound to which the pixels were clipped, and the gain that each cell then got.
    """
    energy = cell_energy(estimate)
    lit = energy[energy > 0]
    if not lit.size:
        return 0.0, np.ones_like(energy)
    usual = np.percentile(lit[:: 1 + lit.size // 10_000], 75)
    bound, limit = _HOT * np.sqrt(usual) / CELL, _TOLERATED * usual
    np.clip(estimate, -bound, bound, out=estimate)  # so that one hot pixel fades nothing around it
    around = _around(cell_energy(estimate), _HALO, np.maximum)
    gains = np.square(limit / np.maximum(around, limit), dtype=np.float32)
    scale_cells(estimate, gains)
    return float(bound), gains


class FadedSum:
    """The sum of several references' noise, to be faded with any one of them left out."""

    def __init__(self, total: Plane, count: int) -> None:
        self._total, faded = total, total.copy()
        bound, gains = fade_overlays(faded)
        spread = math.sqrt(1 - 1 / count)
        self._bound, self._gains = bound * spread, gains / (usual_step(faded) * spread)

    def without(self, noise: Pattern) -> Pattern:
        others = np.empty_like(noise)
        _fade_difference(self._total, noise, self._bound, self._gains, others)
        return others


def find_overlays(total: Plane, noises: Iterable[Pattern]) -> Plane | None:
    """0 for each cell in which two or more weighted residuals agree far more than elsewhere.

    Their weights make an overlay no stronger than the rest, so its strength does not show it.
    `total` is their sum. The other cells are 1. None if there is no such cell.
    """
    apart: Any = 0
    count = 0
    for noise in noises:
        apart, count = apart + cell_energy(noise), count + 1
    together, apart = (_around(each, 1, np.add) for each in (cell_energy(total), apart))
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
                top, left = row * CELL, column * CELL
                for y in range(top, min(top + CELL, len(plane))):
                    for x in range(left, min(left + CELL, plane.shape[1])):
                        plane[y, x] *= gains[row, column]


@kernel
def _fade_difference(
    total: Plane, noise: Pattern, bound: float, gains: Plane, others: Pattern
) -> None:
    by_pixel = np.zeros((1, gains.shape[1] * CELL + LANES), np.float32)
    for row in range(len(gains)):
        for column in range(gains.shape[1]):
            put(by_pixel, 0, column * CELL, gains[row, column])
        for y in range(row * CELL, (row + 1) * CELL):
            for x in range(0, total.shape[1], LANES):
                clipped = lesser(greater(load(total, y, x) - load(noise, y, x), -bound), bound)
                store(others, y, x, in_a_byte(clipped * get(by_pixel, 0, x)))
