"""Move a drifted residual back onto the sensor's grid."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from prnu_core.geometry.drift.search import Drift, Field
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.shapes import Shape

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
    result: Any = np.zeros_like(noise)
    _move_cells(noise, np.rint(field).astype(np.intp), drift.block, result)
    moved: Array = result
    return moved


@kernel
def _move_cells(noise: NDArray[Any], shifts: Field, block: Shape, result: NDArray[Any]) -> None:
    height, width = noise.shape
    for row, column in np.ndindex(shifts.shape[:2]):
        down, across = shifts[row, column]
        top, bottom = _span(row, block[0], down, height)
        left, right = _span(column, block[1], across, width)
        for y in range(top, bottom if left < right else top):
            source, target = noise[y - down, left - across :], result[y, left:right]
            for x in range(target.size):
                target[x] = source[x]


@inner_kernel
def _span(cell: int, block: int, shift: int, side: int) -> tuple[int, int]:
    """As much of a cell as comes from inside the frame."""
    start, stop = cell * block // _CELLS_A_BLOCK, (cell + 1) * block // _CELLS_A_BLOCK
    return max(start, shift), min(stop, side, side + shift)
