"""The paper's SPRT on one photo (section 3)."""

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import Transform
from prnu_core.screening.paper.detectors import log_likelihood_ratios
from prnu_core.screening.paper.models import GeneralisedGaussian, rescaled
from prnu_core.screening.paper.statistics import observe
from prnu_core.screening.paper.targets import PaperTargets
from prnu_core.screening.sprt import SequentialTest


def run_paper_screen(
    photo: QuestionedPhoto,
    comparisons: list[tuple[Fingerprint, Transform, SequentialTest]],
    targets: PaperTargets,
    *,
    fixed: bool,
) -> float:
    """Returns the share of the pixels used.

    The training holds for whole frames at the sensor's size. Anything else stays undecided.
    """
    trained = [
        (plain, plain.training, transform, test)
        for fingerprint, transform, test in comparisons
        for plain in [fingerprint.as_plain]
        if plain.training and sorted(plain.shape) == sorted(photo.shape)
    ]
    if not trained or photo.picture.luma.shape != photo.shape:
        return 0.0
    null = GeneralisedGaussian(targets.null_scale, targets.null_shape)
    size = targets.subset_size
    for fingerprint, training, transform, test in trained:
        luma = to_sensor(photo.picture.luma, transform)
        noise = to_sensor(photo.unweighted(), transform)
        observed = observe(
            luma, noise, fingerprint.pattern, step=fingerprint.step, subset_size=size
        )
        ratios = log_likelihood_ratios(observed, rescaled(training, size), null, fixed=fixed)
        test.observe_until_decided(ratios.tolist())
    return max(len(test.track) for *_, test in trained) * size / photo.picture.luma.size
