"""Estimate a fingerprint, then test and train it on each reference with that one left out."""

import statistics
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from prnu_core.alignment import to_sensor
from prnu_core.arrays import Luma, Plane, shape_of
from prnu_core.cleaning import clean, quantise
from prnu_core.enrolment.diagnostics import find_structure
from prnu_core.enrolment.record import EnrolmentRecord, ReferenceCheck
from prnu_core.enrolment.references import Reference
from prnu_core.enrolment.survey import survey
from prnu_core.enrolment.threads import map_in_order
from prnu_core.errors import FingerprintError
from prnu_core.estimators import SimpleEstimator
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry import Transform
from prnu_core.paper.models import train
from prnu_core.paper.statistics import Observations, observe
from prnu_core.paper.targets import SUBSET_SIZE
from prnu_core.pce import sampled_pce
from prnu_core.wavelet import wavelet_residual
from prnu_core.weighting import weigh_for_full_test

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
        with ThreadPoolExecutor(1) as beside:
            whole = beside.submit(_finish, estimator)
            trials = _leave_each_out(members, estimator) if len(kept) > 1 else []
        for index, (pce, _) in zip(kept, trials, strict=False):
            checks[index] = _judged(checks[index], pce, [pce for pce, _ in trials])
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
        normalised = np.concatenate([observed.normalised for _, observed in trials])
        v = np.concatenate([observed.v for _, observed in trials])
        training = train(normalised, v, subset_size=SUBSET_SIZE)
    fingerprint, structure = whole.result()
    return Enrolment(
        replace(fingerprint, training=training), EnrolmentRecord(tuple(checks), structure)
    )


def _finish(estimator: SimpleEstimator) -> tuple[Fingerprint, float]:
    fingerprint = Fingerprint(*quantise(clean(estimator.estimate())))
    return fingerprint, find_structure(fingerprint)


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
    members: list[_Member], estimator: SimpleEstimator
) -> list[tuple[float, Observations]]:
    """One pass: each reference's share is taken back out of the sums (section 2.4)."""

    def trial(member: _Member) -> tuple[float, Observations]:
        luma, residual = _denoise(member)
        pattern, step = quantise(clean(estimator.estimate_without(luma, residual)))
        pce = sampled_pce(weigh_for_full_test(residual, luma), pattern)
        return pce, observe(luma, residual, pattern, step=step)

    return list(map_in_order(trial, members))


def _judged(check: ReferenceCheck, pce: float, scores: list[float]) -> ReferenceCheck:
    needed = min(max(_LEAST_SHARE * statistics.median(scores), _LEAST_PCE), _SURE_PCE)
    reason = f"does not match the other references (PCE {pce:.0f}): another camera, or a zoom"
    return replace(check, pce=round(pce, 1), left_out=reason if pce < needed else "")


def _describe_unusable(checks: list[ReferenceCheck]) -> str:
    if not checks:
        return "there are no reference photos"
    examples = "; ".join(f"{check.name}: {check.left_out}" for check in checks[:3])
    return f"none of the {len(checks)} files can serve as a reference ({examples})"
