"""The first stage: which cameras are worth the full test?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from prnu_core.alignment import PatternCache, to_sensor
from prnu_core.decoding.picture import Picture
from prnu_core.default_screen import run_default_screen
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry import Transform, whole_frame_transforms
from prnu_core.method import Method, ScreenKind
from prnu_core.paper.detectors import log_likelihood_ratios
from prnu_core.paper.models import GeneralisedGaussian
from prnu_core.paper.statistics import observe
from prnu_core.sprt import Decision, SequentialTest, Thresholds
from prnu_core.wavelet import wavelet_residual

_Comparison = tuple[Fingerprint, Transform, SequentialTest]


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


def screen_picture(
    picture: Picture, fingerprints: Sequence[Fingerprint], method: Method, cache: PatternCache
) -> Screening:
    """Screen `picture` against all the fingerprints that it fits, with one decode."""
    block = (1, 1) if method.screen.is_paper else picture.block  # the paper knows no shifts
    fits = [whole_frame_transforms(picture.shape, each.shape, block) for each in fingerprints]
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
        fraction = _run_paper_screen(picture, comparisons, method)
    else:
        fraction = run_default_screen(picture, comparisons, threshold=method.threshold, cache=cache)
    return Screening(fraction, tests)


def _new_test(thresholds: Thresholds, transform: Transform) -> SequentialTest:
    """A lossless half turn that strands a strip is so rare that it gets half the patience.

    Every foreign photo of such a frame would otherwise be read a fifth further for its sake.
    """
    is_rare = transform.rotation == 180 and transform.shift != (0, 0)
    return SequentialTest(
        replace(thresholds, log_b=thresholds.log_b / 2) if is_rare else thresholds
    )


def _run_paper_screen(picture: Picture, comparisons: list[_Comparison], method: Method) -> float:
    """The training holds for whole frames at the sensor's size. Anything else stays undecided."""
    trained = [
        (fingerprint, fingerprint.training, transform, test)
        for fingerprint, transform, test in comparisons
        if fingerprint.training and sorted(fingerprint.shape) == sorted(picture.shape)
    ]
    if not trained or picture.luma.shape != picture.shape:
        return 0.0
    residual = wavelet_residual(picture.luma)
    null = GeneralisedGaussian(method.paper.null_scale, method.paper.null_shape)
    size = method.paper.subset_size
    for fingerprint, training, transform, test in trained:
        luma, noise = to_sensor(picture.luma, transform), to_sensor(residual, transform)
        observed = observe(
            luma, noise, fingerprint.pattern, step=fingerprint.step, subset_size=size
        )
        fixed = method.screen is ScreenKind.PAPER_FIXED
        ratios = log_likelihood_ratios(observed, training.rescaled(size), null, fixed=fixed)
        test.observe_until_decided(ratios.tolist())
    return max(len(test.track) for *_, test in trained) * size / picture.luma.size
