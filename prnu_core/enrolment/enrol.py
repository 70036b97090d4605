"""Estimate a fingerprint, then test and train it on each reference with that one left out."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prnu_core.enrolment.cleaning import make_fingerprint
from prnu_core.enrolment.estimators import SimpleEstimator
from prnu_core.enrolment.record import EnrolmentRecord, ReferenceCheck
from prnu_core.enrolment.references import Reference
from prnu_core.enrolment.survey import survey
from prnu_core.enrolment.threads import map_in_order
from prnu_core.errors import FingerprintError
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.transforms import Transform
from prnu_core.matching.guard import explained_pce
from prnu_core.matching.pce import sampled_pce
from prnu_core.matching.thresholds import beyond_pattern
from prnu_core.noise.repeats import Step
from prnu_core.noise.wavelet import wavelet_residual
from prnu_core.noise.weighting import weigh_for_full_test
from prnu_core.numerics.arrays import Luma, Plane, shape_of
from prnu_core.screening.paper.models import train
from prnu_core.screening.paper.statistics import Observations, observe
from prnu_core.screening.paper.targets import SUBSET_SIZE

_LEAST_PCE = 16.0  # a reference's origin is known, so it need only be clearly above chance
_SURE_PCE = 60.0
_LEAST_SHARE = 1 / 16  # of the median; for those in between
_ADVICE = (
    "Shoot 20 or more bright, unsaturated, out-of-focus pictures of an even surface or sky, at"
    " full size and the lowest ISO, with no zoom, HDR or portrait mode."
)

_Member = tuple[Reference, int]
"""A reference and its rotation."""


@dataclass(frozen=True)
class Enrolment:
    fingerprint: Fingerprint
    record: EnrolmentRecord


@dataclass(frozen=True)
class _Trial:
    """One reference against the fingerprint of the others."""

    pce: float
    pattern_pce: float
    observed: Observations


def enrol_references(references: Sequence[Reference]) -> Enrolment:
    """Raises FingerprintError, with advice, if they do not agree on one fingerprint."""
    checks = survey(references)
    candidates = [index for index, check in enumerate(checks) if not check.left_out]
    if not candidates:
        raise FingerprintError(_describe_unusable(checks))
    kept = candidates
    while True:
        members = [(references[index], checks[index].rotation) for index in kept]
        estimator = _estimate(members)
        fingerprint, steps = make_fingerprint(estimator.estimate())
        trials = _leave_each_out(members, estimator, steps) if len(kept) > 1 else []
        needed = _needed_pce(trials, has_pattern=bool(steps))
        for index, trial in zip(kept, trials, strict=False):
            checks[index] = _judged(checks[index], trial, needed)
        if not any(checks[index].left_out for index in kept):
            break
        kept = [index for index in kept if not checks[index].left_out]
        if 2 * len(kept) <= len(candidates):
            raise FingerprintError(
                f"the fingerprint does not match its own references: only {len(kept)} of"
                f" {len(candidates)} match the others. {_ADVICE}"
            )
    training = None
    if trials:
        normalised = np.concatenate([trial.observed.normalised for trial in trials])
        v = np.concatenate([trial.observed.v for trial in trials])
        training = train(normalised, v, subset_size=SUBSET_SIZE)
    record = replace(describe_repeats(steps), references=tuple(checks))
    return Enrolment(replace(fingerprint, training=training), record)


def describe_repeats(steps: list[Step]) -> EnrolmentRecord:
    if not steps:
        return EnrolmentRecord()
    clearest = steps[0]
    return EnrolmentRecord(
        structure=round(clearest.correlation, 4), step=(clearest.down, clearest.across)
    )


def _denoise(member: _Member) -> tuple[Luma, Plane]:
    reference, rotation = member
    luma = np.ascontiguousarray(to_sensor(reference.luma(), Transform(rotation=rotation)))
    return luma, wavelet_residual(luma)


def _estimate(members: list[_Member]) -> SimpleEstimator:
    denoised = map_in_order(_denoise, members)
    luma, residual = next(denoised)
    estimator = SimpleEstimator(shape_of(luma))
    estimator.add(luma, residual)
    for luma, residual in denoised:
        estimator.add(luma, residual)
    return estimator


def _leave_each_out(
    members: list[_Member], estimator: SimpleEstimator, steps: list[Step]
) -> list[_Trial]:
    """One pass: each reference's share is taken back out of the sums (section 2.4)."""

    def trial(member: _Member) -> _Trial:
        luma, residual = _denoise(member)
        others, _ = make_fingerprint(estimator.estimate_without(luma, residual), steps)
        weighted = weigh_for_full_test(residual, luma)
        unfiltered = others.unfiltered
        return _Trial(
            pce=sampled_pce(weighted, others.pattern),
            pattern_pce=explained_pce(weighted, unfiltered.pattern, steps) if unfiltered else 0.0,
            observed=observe(luma, residual, others.pattern, step=others.step),
        )

    return list(map_in_order(trial, members))


def _needed_pce(trials: list[_Trial], *, has_pattern: bool) -> float:
    """What a reference must score to stay. The references are held to the sensor's share alone.

    Where a processing pattern hides that share, nothing speaks against any of them.
    """
    scores = [beyond_pattern(trial.pce, trial.pattern_pce) for trial in trials]
    share = _LEAST_SHARE * statistics.median(scores or [0.0])
    if has_pattern and share < _LEAST_PCE:
        return -math.inf
    return min(max(share, _LEAST_PCE), _SURE_PCE)


def _judged(check: ReferenceCheck, trial: _Trial, needed: float) -> ReferenceCheck:
    reason = f"does not match the other references (PCE {trial.pce:.0f}): another camera, or a zoom"
    return replace(
        check,
        pce=round(trial.pce, 1),
        pattern_pce=round(trial.pattern_pce, 1),
        left_out=reason if trial.pce < needed else "",
    )


def _describe_unusable(checks: list[ReferenceCheck]) -> str:
    if not checks:
        return "there are no reference photos"
    examples = "; ".join(f"{check.name}: {check.left_out}" for check in checks[:3])
    return f"none of the {len(checks)} files can serve as a reference ({examples})"
