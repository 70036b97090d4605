"""Bring a picture onto the sensor's grid."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from prnu_core.geometry.transforms import Transform
from prnu_core.numerics.shapes import Area, Shape, turned

Array = TypeVar("Array", bound=NDArray[Any])


def to_sensor(picture: Array, transform: Transform) -> Array:
    """A view of `picture` with the rotation and the mirroring taken back."""
    upright: Any = np.rot90(picture, -transform.rotation // 90)
    view: Array = upright[:, ::-1] if transform.mirrored else upright
    return view


def from_sensor(upright: Array, transform: Transform) -> Array:
    """The inverse of `to_sensor`."""
    view: Any = np.rot90(
        upright[:, ::-1] if transform.mirrored else upright, transform.rotation // 90
    )
    result: Array = view
    return result


def area_on_sensor(area: Area, shape: Shape, transform: Transform) -> Area:
    """Where `to_sensor` takes this area of a picture of this shape."""
    for _ in range(transform.rotation // 90):
        area = Area(area.left, shape[0] - area.top - area.rows, area.columns, area.rows)
        shape = turned(shape, 90)
    return area._replace(left=shape[1] - area.left - area.columns) if transform.mirrored else area


def area_in_picture(area: Area, upright: Shape, transform: Transform) -> Area:
    """The inverse of `area_on_sensor`. A mirror image, however it is turned, is its own."""
    back = transform if transform.mirrored else Transform(rotation=-transform.rotation % 360)
    return area_on_sensor(area, upright, back)


def placed(plane: Array, shape: Shape, shift: tuple[int, int]) -> Array:
    """`plane` on zeros of this `shape`, with its corner at (x, y). What sticks out is cut off."""
    if plane.shape == shape and shift == (0, 0):
        return plane
    x, y = shift
    inside = plane[max(-y, 0) : max(shape[0] - y, 0), max(-x, 0) : max(shape[1] - x, 0)]
    canvas: Any = np.zeros(shape, plane.dtype)
    canvas[max(y, 0) :, max(x, 0) :][: inside.shape[0], : inside.shape[1]] = inside
    result: Array = canvas
    return result
