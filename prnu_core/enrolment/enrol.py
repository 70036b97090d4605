"""From references to a fingerprint: survey them, test and place each one, and add them up."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from prnu_core.enrolment.cleaning import make_fingerprint, repeating_steps
from prnu_core.enrolment.combining import EVEN_GAINS, combine
from prnu_core.enrolment.members import Member, summed_noise, without_overlays
from prnu_core.enrolment.overlays import FadedSum, fade_overlays
from prnu_core.enrolment.record import EnrolmentRecord, ReferenceCheck
from prnu_core.enrolment.references import Reference
from prnu_core.enrolment.scratch import Scratch, temporary_scratch
from prnu_core.enrolment.still_scenes import share_a_scene
from prnu_core.enrolment.survey import survey
from prnu_core.enrolment.threads import Passes, map_in_order
from prnu_core.enrolment.training import plain_fingerprint
from prnu_core.enrolment.trials import Trial, agree_at_all, least_pce, try_member
from prnu_core.errors import FingerprintError
from prnu_core.fingerprint import Fingerprint
from prnu_core.matching.guard import is_pronounced
from prnu_core.noise.repeats import Step
from prnu_core.numerics.arrays import Pattern, Plane

_ADVICE = (
    "Shoot 20 or more bright, unsaturated, out-of-focus pictures of an even surface or sky, at"
    " full size and the lowest ISO, with no zoom, HDR or portrait mode."
)


@dataclass(frozen=True)
class Enrolment:
    fingerprint: Fingerprint
    record: EnrolmentRecord


def enrol_references(
    references: Sequence[Reference], on_progress: Callable[[float], None] = lambda _: None
) -> Enrolment:
    """Raises FingerprintError, with advice, if they do not agree on one fingerprint.

    `on_progress` is told the share of the work that is done.
    """
    passes = Passes(on_progress)
    with temporary_scratch() as scratch:
        checks, lumas = survey(references, scratch, passes)
        usable = [index for index, check in enumerate(checks) if not check.left_out]
        if not usable:
            raise FingerprintError(_describe_unusable(checks))

        def denoise(index: int) -> Member:
            return Member.denoise(scratch, lumas[index], checks[index].rotation)

        def outlines(members: list[Member]) -> Pattern:
            return np.array(list(map_in_order(lambda each: each.outline(scratch), members)))

        denoised = list(passes.map(denoise, usable, until=0.4))
        if len(denoised) == 1:  # nothing to weigh it against, and only its strength shows a stamp
            steps = _find_pattern(summed_noise(scratch, denoised))
            alone = plain_fingerprint(scratch, denoised, steps, passes)
            record = replace(describe_repeats(steps), references=tuple(checks), is_weighted=True)
            return Enrolment(replace(alone, scenes=outlines(denoised)), record)
        by_index = dict(zip(usable, denoised, strict=True))
        kept, steps = _test_and_place(scratch, by_index, checks, passes)
        fingerprint, plain, steps = _add_up(scratch, kept, steps, passes)
        scenes = outlines(kept)
    record = replace(describe_repeats(steps), references=tuple(checks), is_weighted=True)
    # The weighted sum has no unit of its own, so it is given the plain estimate's.
    unfiltered = fingerprint.unfiltered and replace(fingerprint.unfiltered, step=plain.step)
    return Enrolment(
        Fingerprint(
            fingerprint.pattern,
            plain.step,
            unfiltered=unfiltered,
            plain=replace(plain, unfiltered=None),
            drifts=record.may_drift,
            scenes=scenes,
        ),
        record,
    )


def describe_repeats(steps: list[Step]) -> EnrolmentRecord:
    if not steps:
        return EnrolmentRecord()
    clearest = steps[0]
    return EnrolmentRecord(
        structure=round(clearest.correlation, 4), step=(clearest.down, clearest.across)
    )


def _find_pattern(total: Plane) -> list[Step]:
    """`total` is used up."""
    fade_overlays(total)
    return repeating_steps(total)


def _test_and_place(
    scratch: Scratch, denoised: dict[int, Member], checks: list[ReferenceCheck], passes: Passes
) -> tuple[list[Member], list[Step]]:
    """Enter each trial in `checks`. Return the members that stay, and the steps of any pattern.

    If one was moved the sum is sharper, so all are tested once more before any is left out.
    """
    are_frames = any(checks[index].is_frame for index in denoised)

    def try_all(
        members: list[Member], total: Plane, steps: list[Step], earlier: list[Trial]
    ) -> list[Trial]:
        faded, tried = FadedSum(total, len(members)), {each.member: each for each in earlier}
        attempt = partial(try_member, scratch, faded, steps, tried, is_frame=are_frames)
        return list(passes.map(attempt, members, until=0.75 if earlier else 0.6))

    members, total = without_overlays(scratch, list(denoised.values()))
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
    least, staying = least_pce(trials), []
    for index, trial in zip(denoised, trials, strict=True):
        checks[index] = trial.entered_in(checks[index])
        if max(trial.pce, trial.drift_pce) < least:
            checks[index] = replace(checks[index], left_out=_describe_stranger(trial.pce))
        else:
            staying.append(trial.member)
    return staying, steps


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


def _add_up(
    scratch: Scratch, members: list[Member], steps: list[Step], passes: Passes
) -> tuple[Fingerprint, Fingerprint, list[Step]]:
    """The weighted fingerprint, the plain one, and the steps at which they repeated."""
    if is_pronounced(steps):  # the references would agree on that, and not on the sensor's pattern
        total, gains = summed_noise(scratch, members), EVEN_GAINS
    else:
        total, gains = combine(scratch, members, passes)
    was_moved = any(each.drift for each in members)  # which may bring a pattern out
    with ThreadPoolExecutor(1) as beside:
        weighted = beside.submit(make_fingerprint, total, None if was_moved else steps, gains)
        plain = plain_fingerprint(scratch, members, steps, passes)
        fingerprint, found = weighted.result()
    if found != steps:
        plain = plain_fingerprint(scratch, members, found, passes)
    return fingerprint, plain, found


def _describe_stranger(pce: float) -> str:
    return (
        f"does not match the other references (PCE {pce:.0f}): another camera, a zoom, or too"
        " noisy to show the fingerprint"
    )


def _describe_unusable(checks: list[ReferenceCheck]) -> str:
    if not checks:
        return "there are no reference photos"
    examples = "; ".join(f"{check.name}: {check.left_out}" for check in checks[:3])
    return f"none of the {len(checks)} files or frames can serve as a reference ({examples})"
