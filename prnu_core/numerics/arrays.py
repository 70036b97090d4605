"""The arrays that the science passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.shapes import Shape

Luma = NDArray[np.uint8]
Plane = NDArray[np.float32]
Pattern = NDArray[np.int8]
Weighted = NDArray[np.int16]
"""A residual after `weighting.weigh`, in units of 1 / `weighting.GAIN`."""
Vector = NDArray[np.float64]


def robust_sigma(values: NDArray[Any]) -> float:
    """The standard deviation of zero-mean Gaussian noise, unmoved by a few peaks in it."""
    return float(np.median(np.abs(values))) * 1.4826  # 1 / Φ⁻¹(3/4)


def shape_of(plane: NDArray[Any]) -> Shape:
    return plane.shape[0], plane.shape[1]
