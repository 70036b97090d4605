"""Test each reference against the sum of the others, and say which have evidence against them."""

import math
import statistics
from dataclasses import dataclass, replace

import numpy as np

from prnu_core.enrolment.members import Member
from prnu_core.enrolment.overlays import FadedSum
from prnu_core.enrolment.record import CONFIRMING_PCE, ReferenceCheck
from prnu_core.enrolment.scratch import Scratch
from prnu_core.geometry.drift.blocks import correlate_blocks
from prnu_core.geometry.drift.search import find_drift
from prnu_core.matching.guard import explained_pce, is_pronounced
from prnu_core.matching.pce import sampled_pce
from prnu_core.matching.thresholds import DEFAULT_THRESHOLD, beyond_pattern, drift_pce
from prnu_core.noise.repeats import Step, remove_repeats
from prnu_core.numerics.arrays import Pattern
from prnu_core.numerics.quantising import quantise

# In z. One phone's own references differ tenfold, with their light and their scenes. So only one
# that shows no trace, where the confirmed ones would all be matches, has evidence against it.
_LEAST_EXPECTED = math.sqrt(DEFAULT_THRESHOLD)
_TRACE = 2.0
_LEAST_SHARE = 1 / 12  # of the expected z; bodies of one model share a little
_ENOUGH_CONFIRMED = 3  # two may agree only because they share a scene
_LEAST_JOINT_Z = 3.0  # standard deviations, for all the references together
_SETTLED_PCE = 2 * DEFAULT_THRESHOLD  # a search that saw this much would also have seen any drift


@dataclass(frozen=True)
class Trial:
    member: Member
    """As it is best turned and placed."""
    pce: float
    drift_pce: float = 0.0
    pattern_pce: float = 0.0
    drift: int = 0
    """The furthest that a region was moved, in pixels."""

    @property
    def sensor_pce(self) -> float:
        return beyond_pattern(max(self.pce, self.drift_pce), self.pattern_pce)

    def entered_in(self, check: ReferenceCheck) -> ReferenceCheck:
        return replace(
            check,
            rotation=self.member.rotation,
            pce=round(self.pce, 1),
            drift_pce=round(self.drift_pce, 1),
            pattern_pce=round(self.pattern_pce, 1),
            drift=self.drift,
            shares_scene=self.member.shares_scene,
        )


def try_member(
    scratch: Scratch,
    total: FadedSum,
    steps: list[Step],
    tried: dict[Member, Trial],
    member: Member,
    *,
    is_frame: bool,
) -> Trial:
    """`tried` holds any trials against a sum whose references were not yet in place."""
    earlier = tried.get(member)
    unfiltered = pattern = total.without(member.placed(scratch))
    if steps:
        others = unfiltered.astype(np.float32)
        remove_repeats(others, steps)
        pattern = quantise(others)[0]
        del others
    # A search for drift would align what is stronger than the sensor's pattern: a pronounced one
    # from processing, or the texture of a still scene, which a clip's frames may always share.
    if is_pronounced(steps) or is_frame or member.shares_scene:
        trial = Trial(member, sampled_pce(scratch.read(member.noise), pattern))
    elif earlier and earlier.sensor_pce >= _SETTLED_PCE and not earlier.drift:
        aligned = sampled_pce(scratch.read(member.noise), pattern)
        trial = replace(earlier, pce=aligned)
    else:
        trial = _try_both_ways_up(scratch, pattern, member)
    if not steps:
        return trial
    placed = trial.member.placed(scratch).astype(np.int16)
    return replace(trial, pattern_pce=explained_pce(placed, unfiltered, steps))


def _try_both_ways_up(scratch: Scratch, pattern: Pattern, member: Member) -> Trial:
    """The survey cannot turn a reference that matches no other one by itself."""
    trial = _try_with_drift(scratch, pattern, member)
    if trial.sensor_pce >= _TRACE**2:
        return trial
    turned = Member.denoise(scratch, member.luma, (member.rotation + 180) % 360)
    other = _try_with_drift(scratch, pattern, turned)
    return other if other.sensor_pce >= CONFIRMING_PCE else trial


def _try_with_drift(scratch: Scratch, pattern: Pattern, member: Member) -> Trial:
    noise = scratch.read(member.noise)
    drift = find_drift(correlate_blocks(noise, pattern))
    return Trial(
        replace(member, drift=drift if drift.is_displaced else None),
        sampled_pce(noise, pattern),
        drift_pce(drift.log_ratio),
        drift=int(np.abs(drift.field).max()),
    )


def least_pce(trials: list[Trial]) -> float:
    """The PCE below which a reference is taken for another camera's."""
    scores = (each.sensor_pce for each in trials if not each.member.shares_scene)
    confirmed = [each for each in scores if each >= CONFIRMING_PCE]
    if len(confirmed) < min(_ENOUGH_CONFIRMED, len(trials) / 2):
        return -math.inf
    expected = math.sqrt(statistics.median(confirmed))
    if expected < _LEAST_EXPECTED:
        return -math.inf
    return min(max(_TRACE, _LEAST_SHARE * expected), _LEAST_EXPECTED) ** 2


def agree_at_all(trials: list[Trial]) -> bool:
    """Each pair counts twice in the sum of the references' z, so its variance is 2n by chance."""
    total = sum(math.copysign(math.sqrt(abs(each.pce)), each.pce) for each in trials)
    has_drifted = any(each.drift_pce >= CONFIRMING_PCE for each in trials)
    return has_drifted or total > _LEAST_JOINT_Z * math.sqrt(2 * len(trials))
