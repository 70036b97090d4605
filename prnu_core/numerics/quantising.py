"""Keep noise in one or two bytes a pixel."""

import numpy as np

from prnu_core.numerics.arrays import Pattern, Plane, Weighted
from prnu_core.numerics.jit import kernel

STEPS_PER_SIGMA = 24
"""A pattern's standard deviation. Clipping at ±127 keeps hot pixels from deciding a test."""
_RESIDUAL_SIGMA = 256.0


def quantise(plane: Plane) -> tuple[Pattern, float]:
    """Return `plane` in steps of a 24th of its standard deviation, and that step."""
    step = float(np.sqrt(energy(plane) / plane.size)) / STEPS_PER_SIGMA or 1.0
    return in_steps(plane, step), step


def as_residual(total: Plane) -> Weighted:
    """A sum of any number of weighted residuals, in the 16 bits of one."""
    scale = _RESIDUAL_SIGMA / (float(np.sqrt(energy(total) / total.size)) or 1)
    return np.asarray(np.rint(np.clip(total * np.float32(scale), -32767, 32767)), np.int16)


def in_steps(plane: Plane, step: float) -> Pattern:
    pattern = np.empty(plane.shape, np.int8)
    _round(plane.reshape(-1), np.float32(1 / step), pattern.reshape(-1))
    return pattern


def energy(plane: Plane) -> float:
    """The sum of squares."""
    return float(np.einsum("ij,ij->i", plane, plane).sum(dtype=np.float64))


@kernel
def _round(values: Plane, factor: np.float32, out: Pattern) -> None:
    for index in range(values.size):
        bounded = min(max(values[index] * factor, np.float32(-127)), np.float32(127))
        out[index] = np.int8(np.int32(np.rint(bounded)))
