"""Do the references corroborate a score?

A sensor's pattern is in all of them. The pattern of a shooting mode, of a still scene or of another
camera is in only some. So the parts are ranked by what each gives the picture, and wherever that
ranking is cut, those below the cut must still show the picture's noise.
"""

import math

import numpy as np

from prnu_core.matching.support import PartScore, Support
from prnu_core.matching.testimony import Chosen, Testimony
from prnu_core.parts import Parts

# All of these are in z, and were set on real cameras' matches near the threshold.
_WITHOUT_BEST_THIRD = 3.0
# Ranking puts bad luck below the cut, so a low prediction asks for little or nothing.
_SLACK, _SLACK_FOR_FEW, _SHARE = 3.0, 5.0, 0.55
# A high one asks for a clear trace, and for enough that a faint leak of a pattern cannot give it.
_TRACE, _SHARE_OF_HIGH = 2.0, 0.12
_TIER, _SHARE_OF_TIER, _BELOW_TIER = 2.5, 0.6, (2.5, 4.0)

_FEWEST_BELOW = 3  # parts, or a third of them if that is fewer
_STANDS_OUT = 3.0  # times the second best


def find_support(testimony: Testimony, parts: Parts, least_z: float) -> Support:
    """How the references support a score. `least_z` is the z that a match needs.

    A picture that is itself a reference, or shares a scene with one, gets far more from that part
    than from the others. It is corroborated if the others match it by themselves.
    """
    ranked = np.argsort(-testimony.z, kind="stable")
    best, rest, none = ranked[:1], ranked[1:], ranked[:0]
    givers, aside = sole_givers(testimony, ranked), none
    stands_out = testimony.z[best[0]] > _STANDS_OUT * testimony.z[rest[0]]
    if (
        (givers.size or stands_out)
        and testimony.joint_z(rest) >= least_z
        and not sole_givers(testimony, rest).size
    ):
        givers, aside = none, best

    def references(chosen: Chosen) -> tuple[int, ...]:
        return tuple(sorted(place for each in chosen for place in parts.listed[each].references))

    scores = (
        PartScore(part.references, round(float(z), 1), round(float(expected), 1))
        for part, z, expected in zip(parts.listed, testimony.z, testimony.expected(), strict=True)
    )
    return Support(tuple(scores), references(givers), references(aside))


def sole_givers(testimony: Testimony, ranked: Chosen) -> Chosen:
    """The leading parts of `ranked` that the others fail to support. Empty if there are none."""
    fewest_below = min(_third(len(ranked)), _FEWEST_BELOW)
    cuts = ((ranked[:cut], ranked[cut:]) for cut in range(1, len(ranked) - fewest_below + 1))
    unsupported = [
        above
        for above, below in cuts
        if testimony.joint_z(below) < _needed(testimony, above, below)
    ]
    return max(unsupported, key=testimony.joint_z, default=ranked[:0])


def _needed(testimony: Testimony, above: Chosen, below: Chosen) -> float:
    """The joint z that the parts below a cut must reach."""
    count = len(above) + len(below)
    are_few = len(below) < _third(count)
    predicted = testimony.predicted_z(below, above)
    slack = _SLACK_FOR_FEW if are_few else _SLACK
    needs = [-math.inf]
    if predicted > slack:
        needs.append(min(_SHARE * (predicted - slack), _TRACE + _SHARE_OF_HIGH * predicted))
    if len(above) <= max(round(count / 3), 1):
        needs.append(_WITHOUT_BEST_THIRD)
    if not are_few and (tier := testimony.tier_z(above, below)) > _TIER:
        needs.append(float(np.clip(_SHARE_OF_TIER * tier, *_BELOW_TIER)))
    return max(needs)


def _third(count: int) -> int:
    return max(count // 3, 1)
