"""Compile or load the kernels of both stages, so that forked workers inherit them."""

import numpy as np

from prnu_core.alignment import PatternCache
from prnu_core.decoding.picture import ArrayPicture
from prnu_core.fingerprint import Fingerprint
from prnu_core.method import Method
from prnu_core.screening import screen_picture
from prnu_core.whole_frame import FullTest


def warm_up() -> None:
    noise = (np.arange(128 * 128) ** 2 % 61).reshape(128, 128)
    picture = ArrayPicture((noise + 100).astype(np.uint8))
    fingerprint = Fingerprint(noise.astype(np.int8), 1.0)
    cache = PatternCache()
    screen_picture(picture, [fingerprint], Method(), cache)
    FullTest(picture, cache).against(fingerprint)
