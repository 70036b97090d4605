"""Tell from the pixels whether two pictures share only the noise of a portrait mode's blur.

That noise is added where the picture was blurred, and is far stronger than any sensor's pattern.
It is absent from the sharp subject, where a sensor's pattern still shows.
"""

import math

import numpy as np
import scipy.ndimage

from prnu_core.noise.repeats import Step
from prnu_core.numerics.arrays import Luma, Pattern, Vector, Weighted
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.tiles import TILE, tile_sums

_SHARPEST = (0.03, 0.06, 0.12, 0.25, 0.4)  # shares of the frame that the subject may fill
_ALLOWANCE = 2.5  # standard deviations, by which the subject may show more than was measured
# The sharp parts of real photos show 0.3 or more of what is expected of them, and their smooth
# parts correlate with the fingerprint by up to 0.1. Portraits show up to 0.25, and correlate by 0.4
# or more. So the share that counts as absent rises with the correlation.
_ABSENT, _MOST_ABSENT = 0.1, 0.3
_STRONGEST = 90  # the percentile of the local correlations that stands for the background
_NEIGHBOURHOOD = 5  # tiles
# Samsung's and Huawei's patterns give a fingerprint an autocorrelation of 0.15 or more.
_MOSTLY_REPEATING = 0.1


def mostly_repeats(steps: list[Step]) -> bool:
    """Whether a repeating pattern accounts for what pictures share. It too avoids sharp parts."""
    return bool(steps) and steps[0].correlation >= _MOSTLY_REPEATING


@kernel
def sharpness(luma: Luma) -> Weighted:
    """How far each pixel stands out from its four neighbours."""
    height, width = luma.shape
    plane = np.zeros((height, width), np.int16)
    for y in range(1, height - 1):
        above, here, below, line = luma[y - 1, 1:], luma[y], luma[y + 1, 1:], plane[y, 1:]
        for x in range(width - 2):
            around = np.int16(above[x]) + np.int16(below[x]) + np.int16(here[x])
            line[x] = abs(4 * np.int16(here[x + 1]) - around - np.int16(here[x + 2]))
    return plane


def detail_by_tile(sharp: Weighted) -> Vector:
    """From `sharpness`. A tile counts as detailed only if those around it are too."""
    rows, columns = (side // TILE for side in sharp.shape)
    bands = sharp[: rows * TILE, : columns * TILE].reshape(rows, TILE, -1).sum(1, dtype=np.int32)
    detail: Vector = scipy.ndimage.minimum_filter(bands.reshape(rows, columns, TILE).sum(2), 3)
    return detail.astype(np.float64)


def agree_only_in_blur(noise: Weighted | Pattern, detail: Vector, other: Pattern) -> bool:
    """`detail` is that of the picture whose `noise` this is. All three lie on one grid."""
    products, ours, theirs = tile_sums(noise, other)
    spreads = np.sqrt(ours * theirs)
    is_lit = spreads > 0
    if products.sum() <= 0 or not np.ptp(detail[is_lit]):
        return False
    correlations = products / (spreads + 1)
    local = scipy.ndimage.uniform_filter(correlations, _NEIGHBOURHOOD)
    absent = min(_ABSENT + max(np.percentile(local[is_lit], _STRONGEST), 0), _MOST_ABSENT)
    # A sensor's products grow with their variance, and so its correlations with the spreads.
    expected = spreads * products.sum() / np.square(spreads).sum()
    order = np.argsort(-detail[is_lit], kind="stable")
    correlations, expected = correlations[is_lit][order], expected[is_lit][order]
    for share in _SHARPEST:
        count = max(int(share * len(order)), 1)
        by_chance = max(correlations[:count].std(), 1 / TILE) * math.sqrt(count)
        at_most = max(correlations[:count].sum(), 0) + _ALLOWANCE * by_chance
        if at_most < absent * expected[:count].sum():
            return True
    return False
