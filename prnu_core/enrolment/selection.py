"""Choose the references that go into a fingerprint, and move each one into place."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from prnu_core.enrolment.cleaning import repeating_steps
from prnu_core.enrolment.members import Denoiser, Member, summed_noise, without_overlays
from prnu_core.enrolment.overlays import FadedSum, fade_overlays
from prnu_core.enrolment.pairs import correlate_pairs
from prnu_core.enrolment.record import ReferenceCheck
from prnu_core.enrolment.scratch import Scratch, Stored
from prnu_core.enrolment.still_scenes import share_a_scene
from prnu_core.enrolment.survey import describe_rival, require_majority, survey
from prnu_core.enrolment.threads import Passes, map_in_order
from prnu_core.enrolment.tiers import Tier, find_tier
from prnu_core.enrolment.trials import Trial, agree_at_all, least_pce, try_member
from prnu_core.errors import FingerprintError
from prnu_core.matching.guard import is_pronounced
from prnu_core.matching.synthetic_blur import mostly_repeats
from prnu_core.noise.repeats import Step
from prnu_core.numerics.arrays import Plane, Vector

_ADVICE = (
    "Shoot 20 or more bright, unsaturated, out-of-focus pictures of an even surface or sky, at"
    " full size and the lowest ISO, with no zoom, HDR or portrait mode."
)


@dataclass(frozen=True)
class Selection:
    checks: list[ReferenceCheck]
    """Of all that were offered."""
    members: list[Member]
    agreement: Vector
    """The z of each pair of members."""
    steps: list[Step]
    """Those at which their noise repeats."""


def select(offered: list[ReferenceCheck], denoiser: Denoiser, passes: Passes) -> Selection:
    """Raises FingerprintError, with advice, if they do not agree on one fingerprint."""
    checks, scratch = survey(offered, denoiser, passes), denoiser.scratch
    usable = [index for index, check in enumerate(checks) if not check.left_out]
    if not usable:
        raise FingerprintError(_describe_unusable(checks))
    members = list(map_in_order(lambda i: denoiser.member(i, checks[i].rotation), usable))
    if len(members) == 1:  # nothing to weigh it against, and only its strength shows a stamp
        steps = _find_pattern(summed_noise(scratch, members))
        return Selection(checks, members, np.zeros((1, 1)), steps)
    are_frames = any(checks[index].is_frame for index in usable)
    try:
        trials, steps = _test_and_place(scratch, members, passes, are_frames=are_frames)
    except FingerprintError as error:
        if portraits := sum(check.has_blur for check in checks):
            raise FingerprintError(
                f"without its {portraits} portrait-mode photos, {error}"
            ) from None
        raise
    members = [each.member for each in trials]
    agreement = _agreement(scratch, members)
    of_a_scene = np.array([each.shares_scene for each in members])
    # One clip's frames always form a tier, and a pattern that repeats has a guard of its own.
    if not (are_frames or mostly_repeats(steps)) and (
        tier := find_tier(agreement, ~np.outer(of_a_scene, of_a_scene))
    ):
        return select(_without_tier(offered, usable, tier), denoiser, passes)
    least, staying = least_pce(trials), []
    for place, (index, trial) in enumerate(zip(usable, trials, strict=True)):
        checks[index] = trial.entered_in(checks[index])
        if max(trial.pce, trial.drift_pce) < least:
            checks[index] = replace(checks[index], left_out=_describe_stranger(trial.pce))
        else:
            staying.append(place)
    kept = [members[place] for place in staying]
    return Selection(checks, kept, agreement[np.ix_(staying, staying)], steps)


def _without_tier(
    offered: list[ReferenceCheck], usable: list[int], tier: Tier
) -> list[ReferenceCheck]:
    """Two sides that share no sensor are two cameras, and only a clear majority stays."""
    leaving, rest = ([usable[place] for place in side] for side in (tier.members, tier.rest))
    reason = (
        f"one of {len(leaving)} that agree with each other far more than with the other"
        " references: they share a pattern that is not the sensor's, as of a shooting mode"
    )
    if not tier.shares_sensor:
        leaving, rest = sorted((leaving, rest), key=len)
        require_majority([rest, leaving], offered)
        reason = describe_rival(len(leaving))
    return [
        replace(check, left_out=reason, rotation=0, in_tier=tier.shares_sensor)
        if index in leaving
        else check
        for index, check in enumerate(offered)
    ]


def _agreement(scratch: Scratch, members: list[Member]) -> Vector:
    def in_place(member: Member) -> tuple[Stored]:
        return (scratch.add(member.placed(scratch)) if member.drift else member.noise,)

    with scratch.for_a_while():
        z: Vector = correlate_pairs(scratch, list(map_in_order(in_place, members))).z[0]
    return z


def _find_pattern(total: Plane) -> list[Step]:
    """The steps at which the references' summed noise repeats. `total` is overwritten."""
    fade_overlays(total)
    return repeating_steps(total)


def _test_and_place(
    scratch: Scratch, denoised: list[Member], passes: Passes, *, are_frames: bool
) -> tuple[list[Trial], list[Step]]:
    """Each one's trial against the others, and the steps of any pattern that repeats.

    If one was moved the sum is sharper, so all are tested once more.
    """

    def try_all(
        members: list[Member], total: Plane, steps: list[Step], earlier: list[Trial]
    ) -> list[Trial]:
        faded, tried = FadedSum(total, len(members)), {each.member: each for each in earlier}
        attempt = partial(try_member, scratch, faded, steps, tried, is_frame=are_frames)
        return list(passes.map(attempt, members, until=0.75 if earlier else 0.6))

    members, total = without_overlays(scratch, denoised)
    with ThreadPoolExecutor(1) as beside:  # few cameras have a pattern, so the trials do not wait
        search = beside.submit(_find_pattern, total.copy())
        trials = try_all(members, total, [], [])
    if steps := search.result():
        trials = try_all(members, total, steps, [])
    del total
    _require_agreement(trials, steps)
    if any(each.drift for each in trials):
        members = [each.member for each in trials]
        trials = try_all(members, summed_noise(scratch, members), steps, trials)
        _require_agreement(trials, steps)
    may_move = not (are_frames or is_pronounced(steps))
    while may_move and (members := _with_scenes_marked(scratch, trials)):
        trials = try_all(members, summed_noise(scratch, members), steps, trials)
    return trials, steps


def _with_scenes_marked(scratch: Scratch, trials: list[Trial]) -> list[Member]:
    """Those that share a scene are put back as they were shot. Empty if that changes nothing."""
    members = [each.member for each in trials]
    found = [place for place in share_a_scene(scratch, members) if not members[place].shares_scene]
    for place in found:
        members[place] = replace(members[place], drift=None, shares_scene=True)
    return members if found else []


def _require_agreement(trials: list[Trial], steps: list[Step]) -> None:
    if not is_pronounced(steps) and not agree_at_all(trials):
        raise FingerprintError(
            f"the fingerprint does not match its own references: the {len(trials)} of them"
            f" have no noise in common. {_ADVICE}"
        )


def _describe_stranger(pce: float) -> str:
    return (
        f"does not match the other references (PCE {pce:.0f}): another camera, a zoom, or too"
        " noisy to show the fingerprint"
    )


def _describe_unusable(checks: list[ReferenceCheck]) -> str:
    if not checks:
        return "there are no reference photos"
    examples = "; ".join(f"{check.name}: {check.left_out}" for check in checks[:3])
    refusal = f"none of the {len(checks)} files or frames can serve as a reference ({examples})"
    if any(check.has_blur for check in checks):
        return f"{refusal}. Use photos that were taken in the camera's ordinary mode. {_ADVICE}"
    return refusal
