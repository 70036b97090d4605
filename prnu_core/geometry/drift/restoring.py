"""Move a drifted residual back onto the sensor's grid."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from prnu_core.geometry.drift.search import Drift

Array = TypeVar("Array", bound=NDArray[Any])

_CELLS_A_BLOCK = 4


def restored(noise: Array, drift: Drift) -> Array:
    """Cells move by whole pixels, since interpolating would blur the finest of the pattern."""
    field = drift.field.astype(np.float64)
    for axis in (0, 1):
        blocks = np.arange(field.shape[axis])
        places = (np.arange(blocks.size * _CELLS_A_BLOCK) + 0.5) / _CELLS_A_BLOCK - 0.5
        between = np.array([np.interp(places, blocks, blocks == each) for each in blocks])
        field = np.moveaxis(np.tensordot(between, field, (0, axis)), 0, axis)
    shifts = np.rint(field).astype(int)
    margin = int(np.abs(shifts).max())
    padded = np.pad(noise, margin)
    result: Any = np.zeros_like(noise)
    for row, column in np.ndindex(shifts.shape[:2]):
        top, bottom = (each * drift.block[0] // _CELLS_A_BLOCK for each in (row, row + 1))
        left, right = (each * drift.block[1] // _CELLS_A_BLOCK for each in (column, column + 1))
        cell = result[top:bottom, left:right]
        y, x = (top + margin, left + margin) - shifts[row, column]
        cell[:] = padded[y : y + cell.shape[0], x : x + cell.shape[1]]
    moved: Array = result
    return moved
