"""Sums that need no temporary array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.jit import inner_summing_kernel, kernel


@inner_summing_kernel
def dot(first: NDArray[Any], second: NDArray[Any]) -> float:
    """The dot product of two rows, for use inside other kernels."""
    total = np.float32(0)
    for index in range(first.size):
        total += np.float32(first[index]) * np.float32(second[index])
    return float(total)


@kernel
def plane_dot(first: NDArray[Any], second: NDArray[Any]) -> float:
    total = 0.0
    for y in range(len(first)):
        total += dot(first[y], second[y])
    return total


@kernel
def add_scaled(total: Plane, plane: NDArray[Any], factor: np.float32) -> None:
    for y in range(len(total)):
        sums, line = total[y], plane[y]
        for x in range(sums.size):
            sums[x] += factor * np.float32(line[x])
