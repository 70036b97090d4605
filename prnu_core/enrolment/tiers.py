"""Find references that agree with each other far more than they do with the rest.

If all that the references share is the sensor's pattern, the z of a pair is the product of two
strengths. The mean z within a set, times that within the rest, is then the square of the mean z
between the two. A second pattern that only the set carries raises the first of these alone.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from prnu_core.numerics.arrays import Vector

_FAR_MORE = 6.0  # light and processing give real cameras' references up to 5
_CLEAR = 3.5  # standard deviations
_LEAST_SHARE = 1 / 4  # of the rest's own agreement; two bodies of one model share less


@dataclass(frozen=True)
class Tier:
    members: list[int]
    rest: list[int]
    shares_sensor: bool
    """Whether it agrees with the rest too, about as well as those do with each other."""


def find_tier(z: Vector, is_telling: NDArray[np.bool_]) -> Tier | None:
    """`z` is that of each pair. Pairs of one scene or one picture are not telling."""
    everyone = set(range(len(z)))
    weights = is_telling * (1 - np.eye(len(z)))

    def mean(first: list[int], second: list[int]) -> tuple[float, float]:
        """The mean z between two sets, and its standard deviation by chance."""
        block = np.ix_(first, second)
        total = float(weights[block].sum()) or 1.0
        pairs = total / 2 if first is second else total
        return float((z[block] * weights[block]).sum()) / total, pairs**-0.5

    found = []
    for members in _clusters(z * weights):
        rest = sorted(everyone - set(members))
        (within, _), (outside, doubt) = mean(members, members), mean(rest, rest)
        between, between_doubt = mean(members, rest)
        if within < outside or outside < _CLEAR * doubt:
            continue
        most_between = max(between, 0) + 2 * between_doubt
        excess = within * (outside - 2 * doubt) / most_between**2
        if excess > _FAR_MORE:
            is_shared = between > max(_CLEAR * between_doubt, _LEAST_SHARE * outside)
            found.append((excess, Tier(members, rest, is_shared)))
    return max(found, key=lambda each: each[0])[1] if found else None


def _clusters(z: Vector) -> list[list[int]]:
    """The sets that form as the closest are joined in turn, and that leave two or more outside."""
    if len(z) < 4:
        return []
    closeness = np.log1p(np.maximum((z + z.T) / 2, 0))
    distances = squareform(closeness.max() - closeness, checks=False)
    clusters = [[each] for each in range(len(z))]
    for first, second, *_ in linkage(distances, "average"):
        clusters.append(sorted(clusters[int(first)] + clusters[int(second)]))
    return [each for each in clusters if 2 <= len(each) <= len(z) - 2]


def order_by_likeness(z: Vector) -> list[int]:
    """An order in which references that share more than the sensor explains come together."""
    between = z * (1 - np.eye(len(z)))
    strengths = between.sum(axis=1) / math.sqrt(max(between.sum(), 1))
    excess = (between - np.outer(strengths, strengths)) * (1 - np.eye(len(z)))
    leading = np.linalg.eigh((excess + excess.T) / 2)[1][:, -1]
    return [int(each) for each in np.argsort(leading * np.sign(leading[0]), kind="stable")]
