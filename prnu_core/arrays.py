"""The arrays that the science passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Luma = NDArray[np.uint8]
Plane = NDArray[np.float32]
Pattern = NDArray[np.int8]
Weighted = NDArray[np.int16]
"""A residual after `weighting.weigh`, in units of 1 / `weighting.GAIN`."""
Vector = NDArray[np.float64]


def robust_sigma(values: NDArray[Any]) -> float:
    """The standard deviation of zero-mean Gaussian noise, unmoved by a few peaks in it."""
    return 1.4826 * float(np.median(np.abs(values)))


def shape_of(plane: NDArray[Any]) -> tuple[int, int]:
    return plane.shape[0], plane.shape[1]
