"""Fade what the references have in common that is no noise: date stamps, watermarks, dust.

Another camera's photo with a stamp in the same place would correlate with it.
"""

import numpy as np

from prnu_core.noise.weighting import cell_energy
from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.jit import kernel

_CELL = 8  # about the stroke of a date stamp
_HALO = 3  # cells over which the wavelets spread an edge
_HOT = 8.0  # standard deviations
_TOLERATED = 4.0  # times the energy of a usual cell


def fade_overlays(estimate: Plane) -> None:
    """In place. A sensor's pattern is about even; an overlay is far stronger."""
    energy = cell_energy(estimate, _CELL)
    lit = energy[energy > 0]
    if not lit.size:
        return
    usual = np.percentile(lit[:: 1 + lit.size // 10_000], 75)
    bound, limit = _HOT * np.sqrt(usual) / _CELL, _TOLERATED * usual
    np.clip(estimate, -bound, bound, out=estimate)  # so that one hot pixel fades nothing around it
    around = np.pad(cell_energy(estimate, _CELL), _HALO)
    for axis in (0, 1):
        windows = np.lib.stride_tricks.sliding_window_view(around, 2 * _HALO + 1, axis)
        around = np.maximum.reduce(list(np.moveaxis(windows, -1, 0)))
    _scale_cells(estimate, np.square(limit / np.maximum(around, limit), dtype=np.float32))


@kernel
def _scale_cells(plane: Plane, gains: Plane) -> None:
    for row in range(gains.shape[0]):
        for column in range(gains.shape[1]):
            if gains[row, column] < 1:
                top, left = row * _CELL, column * _CELL
                plane[top : top + _CELL, left : left + _CELL] *= gains[row, column]
