"""Names for the arrays that the science passes around."""

import numpy as np
from numpy.typing import NDArray

Luma = NDArray[np.uint8]
Plane = NDArray[np.float32]
Pattern = NDArray[np.int8]
Weighted = NDArray[np.int16]
"""A residual after `weighting.weigh`, in units of 1 / `weighting.GAIN`."""
Vector = NDArray[np.float64]
