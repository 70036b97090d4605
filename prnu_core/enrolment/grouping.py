"""Sort references into the groups that share a fingerprint, and find each one's rotation."""

import math
from collections.abc import Callable

import numpy as np

from prnu_core.enrolment.clustering import Group, cluster
from prnu_core.enrolment.pairs import Pairs
from prnu_core.numerics.arrays import Pattern, Plane, Vector

_SIGNIFICANT = 4.5  # standard deviations; chance passes it in 3 of a million links
_LEAST_SHARE = 0.1  # of the looser group's own closeness; see `cluster`
_STRONG_COHESION = 20.0  # the z of a pair, where ordinary scenes from phones give about 5
_SAME_PICTURE = 0.99  # a correlation that two shots never reach, as their noise differs
_BENEFIT_OF_DOUBT = 5.0  # standard deviations by which an unexpected turn must win


def find_groups(pairs: Pairs, members: list[int]) -> list[Group]:
    """Join the two groups with the highest mean z, for as long as any two match. Largest first."""

    def mean_if_significant(sums: Vector, counts: Vector) -> Vector:
        counts = np.maximum(counts, 1)
        return np.where(sums[0] > _SIGNIFICANT * np.sqrt(counts), sums[0] / counts, 0)

    counted = 1 - np.eye(pairs.z.shape[-1])
    measures = (pairs.z * counted)[np.newaxis]
    groups = cluster(members, measures, counted, mean_if_significant, _LEAST_SHARE)
    return sorted(groups, key=len, reverse=True)


def are_apart(pairs: Pairs, a: Group, b: Group, has_pattern: Callable[[int], bool]) -> bool:
    """Whether two groups that did not join are evidence of two sensors.

    A processing pattern binds the photos that carry it, and hides their sensor. Then only a group
    that lacks it, is strong, and shows no trace in the other one, is such evidence.
    """
    plain = [group for group in (a, b) if not has_pattern(min(group))]
    if len(plain) != 1:
        return bool(plain)
    is_strong = _cohesion(pairs, plain[0]) > _STRONG_COHESION
    return is_strong and _significance(pairs, a, b) < _SIGNIFICANT


def find_copies(pairs: Pairs, group: Group | None = None) -> dict[int, int]:
    """Map each copy of an earlier picture to that picture.

    Within a `group`, a recompressed copy shows too: it is far closer to its original than two
    shots from that camera are to each other.
    """
    closeness = pairs.correlation.max(axis=0)
    members = sorted(group) if group else list(range(len(closeness)))
    limit = _SAME_PICTURE
    if group:
        between = closeness[np.ix_(members, members)][np.triu_indices(len(members), 1)]
        usual = np.median(between) if len(members) > 2 else 0
        limit = min(limit, float(1 + usual) / 2)
    copies: dict[int, int] = {}
    for member in members:
        earlier = (other for other in members if other < member and other not in copies)
        original = next((other for other in earlier if closeness[other, member] > limit), None)
        if original is not None:
            copies[member] = original
    return copies


def likeliest_turns(pairs: Pairs, group: Group, stray: int, *, expected: int) -> int:
    """For a reference that joined no group: `expected`, unless another turn is clearly better."""

    def merit(turns: int) -> float:
        significance = _scores(pairs, group, {stray: 0}, turns).mean() * math.sqrt(len(group))
        return float(significance) + _BENEFIT_OF_DOUBT * (turns == expected)

    return max(pairs.turns, key=merit)


def summed_upright(group: Group, noise_of: Callable[[int], Pattern]) -> Plane:
    """The members' noise, each turned to lie as the group's first does."""
    upright = (np.rot90(noise_of(member), -turns) for member, turns in group.items())
    total = np.array(next(upright), np.float32, order="C")
    for noise in upright:
        total += noise
    return total


def pair_scores(pairs: Pairs, group: Group) -> Vector:
    """The z of each member against each, as they are turned in the group."""
    return _scores(pairs, group, group, 0)


def _scores(pairs: Pairs, a: Group, b: Group, turns: int) -> Vector:
    between = (np.array([*b.values()]) + turns - np.array([*a.values()])[:, np.newaxis]) % 4
    scores: Vector = pairs.z[between, np.array([*a])[:, np.newaxis], np.array([*b])]
    return scores


def _significance(pairs: Pairs, a: Group, b: Group) -> float:
    mean = max(float(_scores(pairs, a, b, turns).mean()) for turns in pairs.turns)
    return mean * math.sqrt(len(a) * len(b))


def _cohesion(pairs: Pairs, group: Group) -> float:
    if len(group) < 2:
        return 0.0
    return float(pair_scores(pairs, group)[np.triu_indices(len(group), 1)].mean())
