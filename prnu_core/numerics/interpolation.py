"""Sample a plane along curves, by cubic interpolation. A pixel's centre is its index + ½."""

import numpy as np

from prnu_core.numerics.arrays import Plane, Vector
from prnu_core.numerics.jit import kernel

_SHARPNESS = np.float32(-0.75)  # of Keys's cubic; noise has more fine detail than a scene


@kernel
def _weights(part: np.float32) -> tuple[np.float32, np.float32, np.float32, np.float32]:
    one = np.float32(1)
    rest = one - part
    before, after = _SHARPNESS * part * rest * rest, _SHARPNESS * rest * part * part
    near = ((_SHARPNESS + np.float32(2)) * part - _SHARPNESS - np.float32(3)) * part * part + one
    return before, near, one - before - near - after, after


@kernel
def _at(plane: Plane, y: float, x: float) -> np.float32:
    """The interpolated value, which is 0 at the very edge and beyond."""
    if not (1.5 <= y < plane.shape[0] - 1.5 and 1.5 <= x < plane.shape[1] - 1.5):
        return np.float32(0)
    top, left = np.uintp(y - 1.5), np.uintp(x - 1.5)
    down = _weights(np.float32(y - 1.5 - top))
    a, b, c, d = _weights(np.float32(x - 1.5 - left))
    one, two, three = np.uintp(1), np.uintp(2), np.uintp(3)
    total = np.float32(0)
    for step in range(4):
        row = top + np.uintp(step)
        total += down[step] * (
            a * plane[row, left]
            + b * plane[row, left + one]
            + c * plane[row, left + two]
            + d * plane[row, left + three]
        )
    return total


@kernel
def sample_radially(
    plane: Plane, centre: Vector, factors: Vector, out: Plane, out_centre: Vector
) -> None:
    """A point of `out` at q from its centre takes the plane's value at q · factors[|q|]."""
    for y in range(out.shape[0]):
        down = y + 0.5 - out_centre[0]
        for x in range(out.shape[1]):
            across = x + 0.5 - out_centre[1]
            radius = min(np.sqrt(down * down + across * across), factors.size - 2)
            ring = int(radius)
            factor = factors[ring] + (radius - ring) * (factors[ring + 1] - factors[ring])
            out[y, x] = _at(plane, centre[0] + down * factor, centre[1] + across * factor)


@kernel
def sample_rings(plane: Plane, centre: Vector, rings: int, spokes: int) -> Plane:
    """The plane's values on rings about its centre, as [radius, angle]."""
    angles = np.arange(spokes) * (2 * np.pi / spokes)
    sines, cosines = np.sin(angles), np.cos(angles)
    out = np.empty((rings, spokes), np.float32)
    for ring in range(rings):
        for spoke in range(spokes):
            y, x = centre[0] + ring * sines[spoke], centre[1] + ring * cosines[spoke]
            out[ring, spoke] = _at(plane, y, x)
    return out
