"""Sums over one row, for kernels that also store."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.jit import summing_kernel


@summing_kernel
def dot(first: NDArray[Any], second: NDArray[Any]) -> float:
    total = np.float32(0)
    for index in range(first.size):
        total += np.float32(first[index]) * np.float32(second[index])
    return float(total)
