"""Bring a picture onto the sensor's grid."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from prnu_core.geometry.transforms import Transform
from prnu_core.numerics.shapes import Shape

Array = TypeVar("Array", bound=NDArray[Any])


def to_sensor(picture: Array, transform: Transform) -> Array:
    """A view of `picture` with the rotation and the mirroring taken back."""
    upright: Any = np.rot90(picture, -transform.rotation // 90)
    view: Array = upright[:, ::-1] if transform.mirrored else upright
    return view


def placed(plane: Array, shape: Shape, shift: tuple[int, int]) -> Array:
    """`plane` on zeros of this `shape`, with its corner at (x, y). What sticks out is cut off."""
    if plane.shape == shape and shift == (0, 0):
        return plane
    x, y = shift
    inside = plane[max(-y, 0) : shape[0] - y, max(-x, 0) : shape[1] - x]
    canvas: Any = np.zeros(shape, plane.dtype)
    canvas[max(y, 0) :, max(x, 0) :][: inside.shape[0], : inside.shape[1]] = inside
    result: Array = canvas
    return result
