"""The paper's own estimate, trained on each reference with that one left out (section 2.4)."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.enrolment.cleaning import make_fingerprint
from prnu_core.enrolment.estimators import SimpleEstimator
from prnu_core.enrolment.members import RESIDUAL_STEP, Member, upright_luma
from prnu_core.enrolment.scratch import Scratch
from prnu_core.enrolment.threads import Passes
from prnu_core.fingerprint import Fingerprint
from prnu_core.noise.repeats import Step
from prnu_core.numerics.arrays import Luma, Pattern, Plane
from prnu_core.numerics.shapes import Area, Shape
from prnu_core.screening.paper.models import train
from prnu_core.screening.paper.statistics import Observations, observe
from prnu_core.screening.paper.targets import SUBSET_SIZE

_PIECE = (256, 2048)  # whole periods of the usual patterns, so that the pieces keep their phase
_PIECES = 4
_LEAST_TO_TRAIN = 2  # references


def plain_fingerprint(
    scratch: Scratch, members: list[Member], steps: list[Step], passes: Passes
) -> Fingerprint:
    def read(member: Member) -> tuple[Luma, Pattern]:
        return upright_luma(scratch, member.luma, member.rotation), scratch.read(member.residual)

    def sample(luma: Luma, residual: Pattern) -> tuple[Luma, Plane]:
        return _sample(luma, areas), _sample(residual, areas) * np.float32(RESIDUAL_STEP)

    def left_out(member: Member) -> Observations:
        luma, residual = sample(*read(member))
        others, _ = make_fingerprint(sampled.estimate_without(luma, residual), steps)
        return observe(luma, residual, others.pattern, step=others.step)

    frame = members[0].noise.shape
    areas = [Area(0, 0, *frame)] if steps else _training_areas(frame)  # steps need the whole
    estimator = SimpleEstimator(frame)
    sampled = SimpleEstimator((sum(each.rows for each in areas), areas[0].columns))
    for luma, residual in passes.map(read, members, until=0.9):
        estimator.add(luma, residual, RESIDUAL_STEP)
        sampled.add(*sample(luma, residual))
    estimate = estimator.estimate()
    del estimator
    fingerprint = make_fingerprint(estimate, steps)[0]
    if len(members) < _LEAST_TO_TRAIN:
        return fingerprint
    observed = list(passes.map(left_out, members, until=1.0))
    normalised = np.concatenate([each.normalised for each in observed])
    v = np.concatenate([each.v for each in observed])
    return replace(fingerprint, training=train(normalised, v, subset_size=SUBSET_SIZE))


def _training_areas(frame: Shape) -> list[Area]:
    """Pieces along the diagonal. The subsets take only a quarter of a megapixel from them."""
    rows, columns = _PIECE
    if frame[0] < _PIECES * rows or frame[1] < columns:
        return [Area(0, 0, *frame)]
    tops = (np.arange(_PIECES) + 0.5) * frame[0] / _PIECES - rows / 2
    lefts = np.linspace(0, frame[1] - columns, _PIECES)
    return [
        Area(int(top // rows * rows), int(left // rows * rows), rows, columns)
        for top, left in zip(tops, lefts, strict=True)
    ]


def _sample(plane: NDArray[Any], areas: list[Area]) -> NDArray[Any]:
    return np.concatenate([plane[each.slices] for each in areas])
