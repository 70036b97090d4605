"""Join photos into groups, the clearest link first.

With z(i, j) the correlation of two photos in standard deviations, and r(i, j) the same as a
coefficient, two groups A and B have

    z(A, B) = Σ z(i, j) / √(Σ r(i, i′) · Σ r(j, j′)),  for i, i′ in A and j, j′ in B.

The root is the spread by chance. It allows for members that resemble each other, as copies do.
"""

import numpy as np
from numpy.typing import NDArray

from prnu_core.enrolment.grouping import Group
from prnu_core.enrolment.pairs import Pairs

# Two bodies of one model correlate a little, which large groups would make significant.
_LEAST_SHARE = 0.15  # of what the looser group does within itself


def link(pairs: Pairs, is_void: NDArray[np.bool_], least_z: float) -> list[Group]:
    """Pairs that are void count for nothing. Photos that joined no other are left out."""
    count = len(is_void)
    # [turns of the second from the first, first, second]: z, r, and r where it is not void.
    sums = np.array([pairs.z * ~is_void, pairs.correlation, pairs.correlation * ~is_void])
    counted = (~is_void).astype(np.float64)
    groups: dict[int, Group] = {each: {each: 0} for each in range(count)}
    is_open = np.triu(np.ones((count, count), bool), 1)
    while True:
        energy = np.maximum(sums[1, 0].diagonal(), 1)
        z = np.where(is_open, sums[0] / np.sqrt(np.outer(energy, energy)), 0)
        turns, a, b = map(int, np.unravel_index(z.argmax(), z.shape))
        if z[turns, a, b] < least_z:
            return [each for each in groups.values() if len(each) > 1]
        is_open[a, b] = False
        within = min(sums[2, 0, each, each] / max(counted[each, each], 1) for each in (a, b))
        if sums[2, turns, a, b] / counted[a, b] < _LEAST_SHARE * within:
            continue
        groups[a] |= {each: (own + turns) % 4 for each, own in groups.pop(b).items()}
        sums[:, :, a] += np.roll(sums[:, :, b], turns, axis=1)
        sums[:, :, :, a] += np.roll(sums[:, :, :, b], -turns, axis=1)
        counted[a] += counted[b]
        counted[:, a] += counted[:, b]
        is_open[b] = is_open[:, b] = False
