"""The paper's own estimate, trained on each reference with that one left out (section 2.4)."""

from dataclasses import replace

import numpy as np

from prnu_core.enrolment.cleaning import make_fingerprint
from prnu_core.enrolment.estimators import SimpleEstimator
from prnu_core.enrolment.members import Member, upright_luma
from prnu_core.enrolment.scratch import Scratch
from prnu_core.enrolment.threads import Passes
from prnu_core.fingerprint import Fingerprint
from prnu_core.noise.repeats import Step
from prnu_core.noise.wavelet import wavelet_residual
from prnu_core.numerics.arrays import Luma, Plane
from prnu_core.screening.paper.models import train
from prnu_core.screening.paper.statistics import Observations, observe
from prnu_core.screening.paper.targets import SUBSET_SIZE


def plain_fingerprint(
    scratch: Scratch, members: list[Member], steps: list[Step], passes: Passes
) -> Fingerprint:
    def denoise(member: Member) -> tuple[Luma, Plane]:
        luma = upright_luma(scratch, member.luma, member.rotation)
        return luma, wavelet_residual(luma)

    def left_out(member: Member) -> Observations:
        luma, residual = denoise(member)
        others, _ = make_fingerprint(estimator.estimate_without(luma, residual), steps)
        return observe(luma, residual, others.pattern, step=others.step)

    estimator = SimpleEstimator(members[0].noise.shape)
    for luma, residual in passes.map(denoise, members, until=0.8):
        estimator.add(luma, residual)
    fingerprint = make_fingerprint(estimator.estimate(), steps)[0]
    if len(members) < 2:
        return fingerprint
    observed = list(passes.map(left_out, members, until=1.0))
    normalised = np.concatenate([each.normalised for each in observed])
    v = np.concatenate([each.v for each in observed])
    return replace(fingerprint, training=train(normalised, v, subset_size=SUBSET_SIZE))
