"""The first stage: which cameras are worth the full test?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import Transform
from prnu_core.screening.default.by_patches import is_scattered
from prnu_core.screening.default.comparison import Comparison
from prnu_core.screening.default.run import run_default_screen
from prnu_core.screening.method import Method, ScreenKind
from prnu_core.screening.paper.screen import run_paper_screen
from prnu_core.screening.sprt import Decision, SequentialTest, Thresholds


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
    photo: QuestionedPhoto, fingerprints: Sequence[Fingerprint], method: Method, cache: PatternCache
) -> Screening:
    """Screen `photo` against all the fingerprints that it fits, with one decode."""
    fits = [photo.transforms(each.shape) for each in fingerprints]
    if method.screen.is_paper:  # the paper knows no shifts
        fits = [[each for each in transforms if each.shift == (0, 0)] for transforms in fits]
    with_drift = method.screen is ScreenKind.DEFAULT
    shifts = [each.shift for transforms in fits for each in transforms]
    count = len(shifts) + (shifts.count((0, 0)) if with_drift else 0)
    thresholds = method.thresholds().shared_by(max(count, 1))
    from_top = not is_scattered(photo.picture)
    by_camera = [
        [_comparison(fingerprint, each, thresholds, with_drift, from_top) for each in transforms]
        for fingerprint, transforms in zip(fingerprints, fits, strict=True)
    ]
    comparisons = [each for own in by_camera for each in own]
    if not comparisons or method.screen is ScreenKind.OFF:
        fraction = 0.0
    elif method.screen.is_paper:
        aligned = [(each.fingerprint, each.transform, each.aligned) for each in comparisons]
        fixed = method.screen is ScreenKind.PAPER_FIXED
        fraction = run_paper_screen(photo, aligned, method.paper, fixed=fixed)
    else:
        fraction = run_default_screen(
            photo.picture, comparisons, threshold=method.threshold, cache=cache
        )
    return Screening(fraction, [[test for each in own for test in each.tests] for own in by_camera])


def _comparison(
    fingerprint: Fingerprint,
    transform: Transform,
    thresholds: Thresholds,
    with_drift: bool,
    from_top: bool,
) -> Comparison:
    """Two cases depart from Wald's ln B.

    A phone that drifts shows its fingerprint unevenly, and often least at the top: read from
    there, it gets twice ln B. A lossless half turn that leaves a strip in place is so rare that it
    gets half, or every foreign photo of such a frame would be read a fifth further for its sake.
    """
    is_whole = transform.shift == (0, 0)
    factor = 2.0 if with_drift and from_top and fingerprint.drifts else 1.0
    if transform.rotation == 180 and not is_whole:
        factor /= 2
    own = replace(thresholds, log_b=factor * thresholds.log_b)
    drifted = SequentialTest(own) if with_drift and is_whole else None
    return Comparison(fingerprint, transform, SequentialTest(own), drifted)
