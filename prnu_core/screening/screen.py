"""The first stage: which cameras are worth the full test?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.overlay import Fit
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import Transform
from prnu_core.screening.default.comparison import Comparison
from prnu_core.screening.default.patches import is_scattered
from prnu_core.screening.default.run import run_default_screen
from prnu_core.screening.method import Method, ScreenKind
from prnu_core.screening.paper.screen import run_paper_screen
from prnu_core.screening.sprt import Decision, SequentialTest, Thresholds

_REDUCED = 0.6  # of the sensor's size


@dataclass(frozen=True)
class Screening:
    fraction_examined: float
    tests: list[list[SequentialTest]]
    """For each fingerprint, the tests of all the rotations that fit."""

    def passed(self, index: int) -> bool:
        """Whether this fingerprint was positive or undecided in some rotation."""
        return any(test.decision is not Decision.NEGATIVE for test in self.tests[index])

    def leading(self, index: int) -> SequentialTest:
        return max(self.tests[index], key=lambda test: test.log_ratio)


def screen_photo(
    photo: QuestionedPhoto,
    cameras: Sequence[tuple[Fingerprint, Sequence[Fit]]],
    method: Method,
    cache: PatternCache,
) -> Screening:
    """Screen `photo` against each fingerprint in each of its fits, with one decode."""
    planned = [
        [plan for fit in fits if (plan := _plan(photo, fingerprint, fit, method))]
        for fingerprint, fits in cameras
    ]
    count = sum(1 + each.with_drift for own in planned for each in own)
    thresholds = method.thresholds().shared_by(max(count, 1))
    by_camera = [[each.start(thresholds) for each in own] for own in planned]
    comparisons = [each for own in by_camera for each in own]
    if not comparisons or method.screen is ScreenKind.OFF:
        fraction = 0.0
    elif method.screen.is_paper:
        aligned = [
            (each.fingerprint, each.fit, each.aligned)
            for each in comparisons
            if isinstance(each.fit, Transform)
        ]
        fixed = method.screen is ScreenKind.PAPER_FIXED
        fraction = run_paper_screen(photo, aligned, method.paper, fixed=fixed)
    else:
        fraction = run_default_screen(
            photo.picture, comparisons, threshold=method.threshold, cache=cache
        )
    return Screening(fraction, [[test for each in own for test in each.tests] for own in by_camera])


@dataclass(frozen=True)
class _Plan:
    fingerprint: Fingerprint
    fit: Fit
    with_drift: bool
    log_b_factor: float

    def start(self, thresholds: Thresholds) -> Comparison:
        own = replace(thresholds, log_b=self.log_b_factor * thresholds.log_b)
        drifted = SequentialTest(own) if self.with_drift else None
        return Comparison(self.fingerprint, self.fit, SequentialTest(own), drifted)


def _plan(
    photo: QuestionedPhoto, fingerprint: Fingerprint, fit: Fit, method: Method
) -> _Plan | None:
    """Set up the tests. Two cases depart from Wald's ln B.

    A phone that drifts shows its fingerprint unevenly, and often least at the top: read from
    there, it gets twice ln B, or 1.5 times in a reduced copy, which drifts less. A lossless half
    turn that leaves a strip in place is so rare that it gets half, or every foreign photo of such a
    frame would be read a fifth further for its sake.
    """
    is_unshifted = isinstance(fit, Transform) and fit.shift == (0, 0)
    is_frame = isinstance(fit, Transform) and sorted(photo.shape) == sorted(fingerprint.shape)
    leaves_strip = is_frame and not is_unshifted
    if method.screen.is_paper and leaves_strip:  # the paper knows no shifts
        return None
    is_default = method.screen is ScreenKind.DEFAULT
    factor = 1.0
    if is_default and fingerprint.drifts and not is_scattered(photo.picture):
        factor = 1.5 if isinstance(fit, Transform) and fit.scale < _REDUCED else 2.0
    if leaves_strip and fit.rotation == 180:
        factor /= 2
    return _Plan(fingerprint, fit, is_default and is_unshifted, factor)
