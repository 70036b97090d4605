"""The first stage: which cameras are worth the full test?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.overlay import Fit
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import Transform
from prnu_core.screening.default.comparison import Comparison
from prnu_core.screening.default.patches import Patches, Reading
from prnu_core.screening.default.run import run_default_screen
from prnu_core.screening.method import HeaderClass, Method, ScreenKind
from prnu_core.screening.paper.screen import run_paper_screen
from prnu_core.screening.sorting import Header
from prnu_core.screening.sprt import Decision, SequentialTest

_FROM_TOP = 1.5
_READINGS = {
    HeaderClass.OWN_MODEL: Reading.EVERYWHERE,
    HeaderClass.UNKNOWN: Reading.WHERE_CHEAP,
    HeaderClass.OTHER_MODEL: Reading.LEAST,
}

Cameras = Sequence[tuple[Fingerprint, Sequence[Fit]]]


@dataclass(frozen=True)
class Screening:
    fraction_examined: float
    tests: list[list[SequentialTest]]
    """For each fingerprint, the tests of all the rotations that fit."""
    classes: Sequence[HeaderClass] = ()
    """For each fingerprint. Only the default screen sorts."""

    def passed(self, index: int) -> bool:
        """Whether this fingerprint was positive or undecided in some rotation."""
        return any(test.decision is not Decision.NEGATIVE for test in self.tests[index])

    def leading(self, index: int) -> SequentialTest:
        return max(self.tests[index], key=lambda test: test.log_ratio)


def screen_photo(
    photo: QuestionedPhoto, cameras: Cameras, method: Method, cache: PatternCache
) -> Screening:
    """Screen `photo` against each fingerprint in each of its fits, with one decode."""
    if method.screen is ScreenKind.DEFAULT and any(fits for _, fits in cameras):
        return _by_default_screen(photo, cameras, method, cache)
    # The paper knows no shifts.
    kept = [[fit for fit in fits if not _leaves_strip(photo, each, fit)] for each, fits in cameras]
    thresholds = method.thresholds().shared_by(max(sum(map(len, kept)), 1))
    tests = [[SequentialTest(thresholds) for _ in fits] for fits in kept]
    aligned = [
        (fingerprint, fit, test)
        for (fingerprint, _), fits, own in zip(cameras, kept, tests, strict=True)
        for fit, test in zip(fits, own, strict=True)
        if isinstance(fit, Transform)
    ]
    if not aligned or not method.screen.is_paper:
        return Screening(0.0, tests)
    fixed = method.screen is ScreenKind.PAPER_FIXED
    return Screening(run_paper_screen(photo, aligned, method.paper, fixed=fixed), tests)


def _by_default_screen(
    photo: QuestionedPhoto, cameras: Cameras, method: Method, cache: PatternCache
) -> Screening:
    header = Header.of(photo.picture) if method.sorts_by_header else None
    classes = [header.sorted_for(each) if header else HeaderClass.UNKNOWN for each, _ in cameras]
    planned = [
        (index, fit, kind)
        for index, ((_, fits), kind) in enumerate(zip(cameras, classes, strict=True))
        for fit in fits
    ]
    patches = Patches(photo.picture, max(_READINGS[kind] for *_, kind in planned))
    count = sum(1 + _looks_for_drift(fit, kind) for _, fit, kind in planned)
    comparisons: list[Comparison] = []
    tests: list[list[SequentialTest]] = [[] for _ in cameras]
    for index, fit, kind in planned:
        fingerprint, walds = cameras[index][0], method.thresholds(kind).shared_by(count)
        factor = _log_b_factor(photo, fingerprint, fit, kind, patches)
        own = replace(walds, log_b=factor * walds.log_b)
        drifted = SequentialTest(own) if _looks_for_drift(fit, kind) else None
        is_widest = kind is HeaderClass.OWN_MODEL
        comparisons.append(Comparison(fingerprint, fit, SequentialTest(own), drifted, is_widest))
        tests[index] += comparisons[-1].tests
    fraction = run_default_screen(patches, comparisons, threshold=method.threshold, cache=cache)
    return Screening(fraction, tests, classes)


def _looks_for_drift(fit: Fit, kind: HeaderClass) -> bool:
    """The full test allows for drift only in the whole, unshifted frame."""
    is_unshifted = isinstance(fit, Transform) and fit.shift == (0, 0)
    return is_unshifted and kind is not HeaderClass.OTHER_MODEL


def _leaves_strip(photo: QuestionedPhoto, fingerprint: Fingerprint, fit: Fit) -> bool:
    is_frame = sorted(photo.shape) == sorted(fingerprint.shape)
    return isinstance(fit, Transform) and is_frame and fit.shift != (0, 0)


def _log_b_factor(
    photo: QuestionedPhoto, fingerprint: Fingerprint, fit: Fit, kind: HeaderClass, patches: Patches
) -> float:
    """Two cases depart from Wald's ln B.

    A photo may show its fingerprint unevenly, and often least at the top. Read from there, it gets
    more. A lossless half turn that leaves a strip in place is so rare that it gets half, or every
    foreign photo of such a frame would be read a fifth further for its sake.
    """
    factor = _FROM_TOP if kind is HeaderClass.UNKNOWN and not patches.are_scattered else 1.0
    return factor / 2 if fit.rotation == 180 and _leaves_strip(photo, fingerprint, fit) else factor
