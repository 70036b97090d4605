"""Sort references into the groups that share a fingerprint, and find each one's rotation."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prnu_core.enrolment.pairs import Pairs
from prnu_core.numerics.arrays import Pattern, Plane, Vector

Group = dict[int, int]
"""For each member, its quarter turns from the group's first."""

_SIGNIFICANT = 4.5  # standard deviations; chance passes it in 3 of a million links
_MIN_SHARE = 0.1
"""Two bodies of one model correlate a little. Two groups of one sensor correlate with each other
by at least this share of what the looser of them does within itself."""

_STRONG_COHESION = 20.0  # the z of a pair, where ordinary scenes from phones give about 5
_SAME_PICTURE = 0.99  # a correlation that two shots never reach, as their noise differs
_BENEFIT_OF_DOUBT = 5.0  # standard deviations by which an unexpected turn must win


@dataclass(frozen=True)
class _Link:
    mean: float
    significance: float
    turns: int


def find_groups(pairs: Pairs, members: list[int]) -> list[Group]:
    """Join the two groups that correlate best, for as long as any two match. Largest first."""
    groups: dict[int, Group] = {member: {member: 0} for member in members}
    links = {(a, b): _link(pairs, groups[a], groups[b]) for a in members for b in members if a < b}
    while matching := [pair for pair, link in links.items() if link.significance > _SIGNIFICANT]:
        a, b = max(matching, key=lambda pair: links[pair].mean)
        link = links.pop((a, b))
        if link.mean < _MIN_SHARE * min(_cohesion(pairs, groups[a]), _cohesion(pairs, groups[b])):
            continue
        groups[a] |= {member: (own + link.turns) % 4 for member, own in groups.pop(b).items()}
        links = {pair: each for pair, each in links.items() if b not in pair}
        for first, second in (sorted((a, other)) for other in groups if other != a):
            links[first, second] = _link(pairs, groups[first], groups[second])
    return sorted(groups.values(), key=len, reverse=True)


def are_apart(pairs: Pairs, a: Group, b: Group, has_pattern: Callable[[int], bool]) -> bool:
    """Whether two groups that did not join are evidence of two sensors.

    A processing pattern binds the photos that carry it, and hides their sensor. Then only a group
    that lacks it, is strong, and shows no trace in the other one, is such evidence.
    """
    plain = [group for group in (a, b) if not has_pattern(min(group))]
    if len(plain) != 1:
        return bool(plain)
    is_strong = _cohesion(pairs, plain[0]) > _STRONG_COHESION
    return is_strong and _link(pairs, a, b).significance < _SIGNIFICANT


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


def _link(pairs: Pairs, a: Group, b: Group) -> _Link:
    mean, turns = max((float(_scores(pairs, a, b, turns).mean()), turns) for turns in pairs.turns)
    return _Link(mean, mean * math.sqrt(len(a) * len(b)), turns)


def _cohesion(pairs: Pairs, group: Group) -> float:
    if len(group) < 2:
        return 0.0
    return float(pair_scores(pairs, group)[np.triu_indices(len(group), 1)].mean())
