"""A group's fingerprint, to find its other photos by and to compare with a camera's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prnu_core.enrolment.cleaning import make_fingerprint
from prnu_core.enrolment.combining import EVEN_GAINS
from prnu_core.enrolment.dividing import divide
from prnu_core.enrolment.scratch import Scratch
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import whole_frame_transforms
from prnu_core.grouping.confirming import Confirmed, Photo, summed_noise
from prnu_core.matching.full_test import Correlation, FullTest
from prnu_core.noise.scenes import shows_any
from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.quantising import as_residual


def group_fingerprint(scratch: Scratch, group: Confirmed) -> Fingerprint:
    def summed(places: list[int]) -> Plane:
        return summed_noise(scratch, [group.photos[each] for each in places])

    made, cleaning = make_fingerprint(summed_noise(scratch, group.photos), gains=EVEN_GAINS)
    return replace(
        made,
        scenes=np.array([each.outline for each in group.photos]),
        parts=divide(group.agreement, summed, cleaning),
        models=tuple(sorted({each.model for each in group.photos if each.model})),
    )


def against_camera(
    scratch: Scratch, photos: Sequence[Photo], camera: Fingerprint, threshold: float
) -> Correlation | None:
    """The full test of the photos' sum, less those whose scene one of the references shows."""
    if not whole_frame_transforms(photos[0].stored.shape, camera.shape):
        return None
    others = [each for each in photos if not shows_any(each.outline, camera.scenes)]
    if not others:
        return None
    total = QuestionedPhoto.of_residual(as_residual(summed_noise(scratch, others)))
    return FullTest(total, PatternCache(), threshold).against(camera)
