"""Keep noise in one or two bytes a pixel."""

import numpy as np

from prnu_core.numerics.arrays import Pattern, Plane, Weighted
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.lanes import LANES, Lanes, greater, lesser, load, store
from prnu_core.numerics.sums import plane_dot

STEPS_PER_SIGMA = 24
"""A pattern's standard deviation. Clipping at ±127 keeps hot pixels from deciding a test."""
_RESIDUAL_SIGMA = 256.0


def quantise(plane: Plane) -> tuple[Pattern, float]:
    """Return `plane` in steps of a 24th of its standard deviation, and that step."""
    step = usual_step(plane)
    return in_steps(plane, step), step


def usual_step(plane: Plane | Weighted) -> float:
    return float(np.sqrt(energy(plane) / plane.size)) / STEPS_PER_SIGMA or 1.0


def as_residual(total: Plane) -> Weighted:
    """A sum of any number of weighted residuals, in the 16 bits of one."""
    scale = _RESIDUAL_SIGMA / (float(np.sqrt(energy(total) / total.size)) or 1)
    return np.asarray(np.rint(np.clip(total * np.float32(scale), -32767, 32767)), np.int16)


def in_steps(plane: Plane, step: float) -> Pattern:
    pattern = np.empty(plane.shape, np.int8)
    _round(plane.reshape(1, -1), np.float32(1 / step), pattern.reshape(1, -1))
    return pattern


def energy(plane: Plane | Weighted) -> float:
    """The sum of squares."""
    return plane_dot(plane, plane)


@inner_kernel
def in_a_byte(values: Lanes) -> Lanes:
    return lesser(greater(values, -127), 127)


@kernel
def _round(values: Plane, factor: np.float32, out: Pattern) -> None:
    for x in range(0, values.size, LANES):
        store(out, 0, x, in_a_byte(load(values, 0, x) * factor))
