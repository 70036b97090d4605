"""Find the photos of a group that are bound to it only by the noise of a synthetic blur."""

from collections.abc import Callable
from functools import partial
from itertools import compress

import numpy as np

from prnu_core.enrolment.cleaning import repeating_steps
from prnu_core.enrolment.clustering import Group
from prnu_core.enrolment.grouping import summed_upright
from prnu_core.enrolment.threads import map_in_order
from prnu_core.matching.synthetic_blur import agree_only_in_blur, mostly_repeats
from prnu_core.numerics.arrays import Pattern, Vector
from prnu_core.numerics.quantising import quantise

_WITNESSES = 3


def find_blurred(
    group: Group, noise_of: Callable[[int], Pattern], detail_of: Callable[[int], Vector]
) -> list[int]:
    """Each is held against the sum of the others, so it takes two such photos to show either.

    Portraits of one subject also agree where they are sharp. They show by sharing the blur, and
    only the blur, of one that was found.
    """
    if len(group) < 2:
        return []
    total = summed_upright(group, noise_of)

    def is_blurred(member: int) -> bool:
        noise = noise_of(member)
        others = np.subtract(np.rot90(total, group[member]), noise, order="C")
        return agree_only_in_blur(noise, detail_of(member), quantise(others)[0])

    def shares_blur_of(witness: int, member: int) -> bool:
        turned = np.ascontiguousarray(np.rot90(noise_of(member), group[witness] - group[member]))
        return agree_only_in_blur(noise_of(witness), detail_of(witness), turned)

    found = list(compress(group, map_in_order(is_blurred, group)))
    if found and mostly_repeats(repeating_steps(total)):
        return []
    for witness in found[:_WITNESSES]:
        rest = [member for member in group if member not in found]
        found += compress(rest, map_in_order(partial(shares_blur_of, witness), rest))
    return found
