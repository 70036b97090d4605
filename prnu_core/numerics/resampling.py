"""Resample any part of a plane, at any scale and to a fraction of a pixel."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.lanes import LANES, every, get, load, put, scratch_plane, store, transpose
from prnu_core.numerics.shapes import Shape

_LOBES = 3  # of the Lanczos window, as in most resizers


@dataclass(frozen=True)
class Axis:
    """`count` new pixels of the width `pitch`, whose first begins at `start` on the old axis."""

    start: float
    pitch: float
    count: int


def resample(plane: NDArray[Any], down: Axis, across: Axis) -> Plane:
    """The plane on a new grid. Beyond its edges it counts as zeros."""
    rows, columns = _taps_of(down, plane.shape[0]), _taps_of(across, plane.shape[1])
    result = np.empty((down.count, across.count), np.float32)
    _filter(np.ascontiguousarray(plane), *rows, *columns, result)
    return result


@lru_cache(maxsize=8)  # the strips of a picture share their columns
def _taps_of(axis: Axis, size: int) -> tuple[NDArray[np.intp], Plane]:
    return _taps(float(axis.start), float(axis.pitch), axis.count, size)


@kernel
def _taps(start: float, pitch: float, count: int, size: int) -> tuple[NDArray[np.intp], Plane]:
    """Each new pixel's first old one, and the weights from there on."""
    width = max(pitch, 1.0)
    span = min(int(np.ceil(2 * _LOBES * width)), size)
    firsts = np.empty(count, np.intp)
    weights = np.zeros((count, span), np.float32)
    turn_cos, turn_sin = np.cos(np.pi / (_LOBES * width)), np.sin(np.pi / (_LOBES * width))
    for index in range(count):
        centre = start + (index + 0.5) * pitch - 0.5
        first = int(np.floor(centre - _LOBES * width)) + 1
        firsts[index] = min(max(first, 0), size - span)
        angle = np.pi * (first - centre) / (_LOBES * width)
        cos, sin, total = np.cos(angle), np.sin(angle), 0.0
        for old in range(first, int(np.ceil(centre + _LOBES * width))):
            x = np.pi * (old - centre) / width
            # sinc(x) sinc(x / 3), by the rule for the sine of a threefold angle
            weight = _LOBES * sin * sin * (3 - 4 * sin * sin) / (x * x) if abs(x) > 1e-6 else 1.0
            total += weight
            if 0 <= old - firsts[index] < span:
                weights[index, old - firsts[index]] = weight
            cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
        for tap in range(span):
            weights[index, tap] /= total
    return firsts, weights


@kernel
def _filter(
    plane: NDArray[Any],
    first_rows: NDArray[np.intp],
    row_weights: Plane,
    first_columns: NDArray[np.intp],
    column_weights: Plane,
    result: Plane,
) -> None:
    """A row for each lane at a time: down the columns, and then along the rows."""
    left, right = first_columns[0], first_columns[-1] + column_weights.shape[1]
    lines, tile = scratch_plane(right - left + LANES, LANES), scratch_plane(LANES, LANES)
    for top in range(0, len(result), LANES):
        for row in range(min(LANES, len(result) - top)):
            _filter_down(plane, first_rows[top + row], left, row_weights[top + row], lines, row)
        for x in range(0, right - left, LANES):
            transpose(lines, x, 0, lines, x, 0)
        for start in range(0, result.shape[1], LANES):
            for x in range(start, min(start + LANES, result.shape[1])):
                first, total = first_columns[x] - left, every(0)
                for tap in range(column_weights.shape[1]):
                    total += get(lines, first + tap, 0) * column_weights[x, tap]
                put(tile, x - start, 0, total)
            transpose(tile, 0, 0, tile, 0, 0)
            for row in range(LANES):
                store(result, top + row, start, get(tile, row, 0))


@inner_kernel
def _filter_down(
    plane: NDArray[Any], top: int, left: int, weights: Plane, lines: Plane, row: int
) -> None:
    for x in range(0, len(lines) - LANES, 2 * LANES):
        total = further = every(0)
        for tap in range(weights.size):
            total += load(plane, top + tap, left + x) * weights[tap]
            further += load(plane, top + tap, left + x + LANES) * weights[tap]
        put(lines, x + row, 0, total)
        store(lines, x + LANES + row, 0, further)


def resize(plane: NDArray[Any], shape: Shape) -> Plane:
    return resample(
        plane, *(Axis(0, old / new, new) for old, new in zip(plane.shape, shape, strict=True))
    )
