"""Compile or load the kernels of both stages, so that forked workers inherit them."""

from dataclasses import replace

import numpy as np

from prnu_core.decoding.picture import ArrayPicture
from prnu_core.examination.examination import Examination
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.screening.method import Method


def warm_up() -> None:
    """The picture matches, so that the guard's kernels run too."""
    noise = np.random.default_rng(0).integers(-30, 30, (128, 128), np.int8)
    fingerprint = Fingerprint(noise, 1.0)
    picture = ArrayPicture((noise // 4 + 100).astype(np.uint8))
    examination = Examination(picture, Method(), PatternCache())
    examination.screen([fingerprint, replace(fingerprint, drifts=True)])
    examination.correlate(fingerprint)
