"""The first stage: which cameras are worth the full test?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import Transform
from prnu_core.screening.default import run_default_screen
from prnu_core.screening.method import Method, ScreenKind
from prnu_core.screening.paper.screen import run_paper_screen
from prnu_core.screening.sprt import Decision, SequentialTest, Thresholds


@dataclass(frozen=True)
class Screening:
    fraction_examined: float
    tests: list[list[SequentialTest]]
    """For each fingerprint, one test for each rotation that fits."""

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
    thresholds = method.thresholds().shared_by(max(sum(map(len, fits)), 1))
    tests = [[_new_test(thresholds, each) for each in transforms] for transforms in fits]
    comparisons = [
        (fingerprint, transform, test)
        for fingerprint, transforms, own_tests in zip(fingerprints, fits, tests, strict=True)
        for transform, test in zip(transforms, own_tests, strict=True)
    ]
    if not comparisons or method.screen is ScreenKind.OFF:
        fraction = 0.0
    elif method.screen.is_paper:
        fraction = run_paper_screen(
            photo, comparisons, method.paper, fixed=method.screen is ScreenKind.PAPER_FIXED
        )
    else:
        fraction = run_default_screen(
            photo.picture, comparisons, threshold=method.threshold, cache=cache
        )
    return Screening(fraction, tests)


def _new_test(thresholds: Thresholds, transform: Transform) -> SequentialTest:
    """A lossless half turn that leaves a strip in place is so rare that it gets half of ln B.

    Every foreign photo of such a frame would otherwise be read a fifth further for its sake.
    """
    is_rare = transform.rotation == 180 and transform.shift != (0, 0)
    return SequentialTest(
        replace(thresholds, log_b=thresholds.log_b / 2) if is_rare else thresholds
    )
