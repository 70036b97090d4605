"""Join photos into groups, the clearest link first.

With z(i, j) the correlation of two photos in standard deviations, and r(i, j) the same as a
coefficient, two groups A and B have

    z(A, B) = Σ z(i, j) / √(Σ r(i, i′) · Σ r(j, j′)),  for i, i′ in A and j, j′ in B.

The root is the spread by chance. It allows for members that resemble each other, as copies do.
"""

import numpy as np
from numpy.typing import NDArray

from prnu_core.enrolment.clustering import Group, cluster
from prnu_core.enrolment.pairs import Pairs
from prnu_core.numerics.arrays import Vector

_LEAST_SHARE = 0.15  # of the looser group's own closeness; see `cluster`


def link(pairs: Pairs, is_void: NDArray[np.bool_], least_z: float) -> list[Group]:
    """Pairs that are void count for nothing. Photos that joined no other are left out."""

    def z_if_clear(sums: Vector, _: Vector) -> Vector:
        energy = np.maximum(sums[2, 0].diagonal(), 1)
        z = sums[1] / np.sqrt(np.outer(energy, energy))
        return np.where(z >= least_z, z, 0)

    counted = (~is_void).astype(np.float64)
    measures = np.array([pairs.correlation * counted, pairs.z * counted, pairs.correlation])
    groups = cluster(range(len(is_void)), measures, counted, z_if_clear, _LEAST_SHARE)
    return [each for each in groups if len(each) > 1]
