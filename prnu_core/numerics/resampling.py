"""Resample any part of a plane, at any scale and to a fraction of a pixel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.shapes import Shape

_LOBES = 3  # of the Lanczos window, as in most resizers


@dataclass(frozen=True)
class Axis:
    """`count` new pixels of the width `pitch`, whose first begins at `start` on the old axis."""

    start: float
    pitch: float
    count: int


def resample(plane: NDArray[Any], down: Axis, across: Axis) -> Plane:
    """Beyond the plane there are zeros."""
    rows = _taps(down.start, down.pitch, down.count, plane.shape[0])
    columns = _taps(across.start, across.pitch, across.count, plane.shape[1])
    result = np.empty((down.count, across.count), np.float32)
    _filter(np.ascontiguousarray(plane), *rows, *columns, result)
    return result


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
    left, right = first_columns[0], first_columns[-1] + column_weights.shape[1]
    line = np.empty(right - left, np.float32)
    for y in range(len(result)):
        line[:] = 0
        for tap in range(row_weights.shape[1]):
            source, weight = plane[first_rows[y] + tap, left:], row_weights[y, tap]
            for x in range(line.size):
                line[x] += weight * np.float32(source[x])
        for x in range(result.shape[1]):
            start = np.uintp(first_columns[x] - left)  # unsigned, so that it is never wrapped
            total = np.float32(0)
            for tap in range(column_weights.shape[1]):
                total += column_weights[x, tap] * line[start + np.uintp(tap)]
            result[y, x] = total


def resize(plane: NDArray[Any], shape: Shape) -> Plane:
    return resample(
        plane, *(Axis(0, old / new, new) for old, new in zip(plane.shape, shape, strict=True))
    )
