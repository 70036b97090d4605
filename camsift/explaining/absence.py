"""Tell a part of a picture that lacks the fingerprint from one in which it is only weak.

Noise reduction and detail weaken the fingerprint unevenly, so untouched photos have regions that
fall well short of what is expected. A pasted-in part has none of it at all, over some area.
"""

import numpy as np
from scipy.ndimage import label

from prnu_core.matching.regions import RegionMap, Showing

_SILENT_SHARE = 1 / 6  # of the evidence that a region was expected to give
_LEAST_EXPECTED = 9.0  # standard deviations, from the silent regions of one patch together


def shown_as(found: RegionMap) -> list[list[Showing]]:
    """Each region's showing, with `MISSING` kept only for patches that are clearly silent."""
    z = np.array([[each.z for each in row] for row in found.rows])
    expected = np.array([[each.expected for each in row] for row in found.rows])
    showings = np.array([[each.showing for each in row] for row in found.rows], object)
    patches, count = label(showings == Showing.MISSING)
    is_silent = z < _SILENT_SHARE * expected
    for patch in (patches == number for number in range(1, count + 1)):
        if np.linalg.norm(expected[patch & is_silent]) < _LEAST_EXPECTED:
            showings[patch] = Showing.FAINT
    return [[Showing(each) for each in row] for row in showings]
