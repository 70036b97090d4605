"""Join photos into groups, the best link first. Enrolment and grouping both do it this way."""

from collections.abc import Callable, Iterable

import numpy as np

from prnu_core.numerics.arrays import Vector

Group = dict[int, int]
"""For each member, its quarter turns from the group's first."""

Merit = Callable[[Vector, Vector], Vector]
"""Takes the sums of the measures and the numbers of pairs, between each two groups. Gives the merit
of joining them as [turns, first, second], which is 0 where they must not join."""


def cluster(
    members: Iterable[int], measures: Vector, counted: Vector, merit: Merit, least_share: float
) -> list[Group]:
    """`measures` of each pair are indexed [which, turns of the second, first, second].

    The first measure is the closeness of two photos, and is 0 for pairs that `counted` leaves out.
    Two bodies of one model correlate a little, which large groups would make significant. So two
    groups join only if they are at least `least_share` as close as the looser is within itself.
    """
    groups: dict[int, Group] = {each: {each: 0} for each in members}
    sums, pairs = measures.copy(), counted.astype(np.float64)
    is_group = np.isin(np.arange(len(pairs)), list(groups))
    is_open = np.triu(np.outer(is_group, is_group), 1)
    while (merits := np.where(is_open, merit(sums, pairs), 0)).max() > 0:
        turns, a, b = map(int, np.unravel_index(merits.argmax(), merits.shape))
        is_open[a, b] = False
        within = min(sums[0, 0, each, each] / max(pairs[each, each], 1) for each in (a, b))
        if sums[0, turns, a, b] / pairs[a, b] < least_share * within:
            continue
        groups[a] |= {each: (own + turns) % 4 for each, own in groups.pop(b).items()}
        sums[:, :, a] += np.roll(sums[:, :, b], turns, axis=1)
        sums[:, :, :, a] += np.roll(sums[:, :, :, b], -turns, axis=1)
        pairs[a] += pairs[b]
        pairs[:, a] += pairs[:, b]
        is_group[b] = is_open[b] = is_open[:, b] = False
        # The joined group is a new one, so the links that were refused to it are open again.
        is_open[:a, a], is_open[a, a + 1 :] = is_group[:a], is_group[a + 1 :]
    return list(groups.values())
