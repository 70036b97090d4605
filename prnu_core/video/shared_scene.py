"""Notice a scene that a clip shares with a fingerprint that kept no outlines of its references."""

import numpy as np
import scipy.ndimage

from prnu_core.matching.pce import sampled_pce
from prnu_core.numerics.arrays import Luma, Pattern, Weighted
from prnu_core.video.stacks import signed_root

_LEAST_SMOOTH_SHARE = 0.4  # of the z that the smoothest quarter should have


def lies_on_edges(residual: Weighted, pattern: Pattern, luma: Luma) -> bool:
    """A sensor shows in the smooth parts too."""
    picture = luma.astype(np.float32)
    detail = np.abs(picture - scipy.ndimage.uniform_filter(picture, 9))
    busy = scipy.ndimage.maximum_filter(scipy.ndimage.uniform_filter(detail, 9), 17)
    variance = np.square(residual * pattern.astype(np.float32))
    order = np.argsort(busy[::4, ::4], axis=None)
    shares = np.cumsum(variance[::4, ::4].ravel()[order], dtype=np.float64)
    limit = busy[::4, ::4].ravel()[order[np.searchsorted(shares, shares[-1] / 4)]]
    whole, smooth = (
        signed_root(sampled_pce(each, pattern)) for each in (residual, residual * (busy <= limit))
    )
    return bool(smooth < _LEAST_SMOOTH_SHARE * whole / 2)
