"""Small pieces of work that make the kernels of each task compile, or load if they are stored.

The pieces of one task share few kernels, so that several processes can each take one.
"""

import io
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PIL import Image

from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.formats import open_picture
from prnu_core.decoding.picture import ArrayPicture
from prnu_core.examination.examination import Examination
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.drift.blocks import correlate_blocks
from prnu_core.geometry.drift.search import find_drift
from prnu_core.noise.weighting import weighted_residual
from prnu_core.numerics.arrays import Luma, Pattern
from prnu_core.numerics.shapes import Shape
from prnu_core.numerics.tiles import TILE, correlate_tiles, tile_products
from prnu_core.screening.method import Method

_SMALL, _LARGE = (128, 128), (768, 1024)


def warm_up() -> None:
    """Both stages, so that a worker's forked processes inherit their kernels."""
    _screen()
    _full_test()


def _pattern(shape: Shape) -> Pattern:
    return np.random.default_rng(0).integers(-30, 30, shape, np.int8)


def _photo(shape: Shape, number: int = 1) -> Luma:
    noise = np.random.default_rng(number).integers(-3, 4, shape, np.int8)
    return np.asarray(_pattern(shape) // 4 + noise + 100, np.uint8)


def _jpeg(luma: Luma) -> bytes:
    file = io.BytesIO()
    Image.fromarray(luma).save(file, "JPEG", quality=95)
    return file.getvalue()


def _examination(luma: Luma) -> Examination:
    return Examination(ArrayPicture(np.ascontiguousarray(luma)), Method(), PatternCache())


def _residual() -> None:
    weighted_residual(_photo(_SMALL))


def _drift() -> None:
    find_drift(correlate_blocks(_pattern(_SMALL), _pattern(_SMALL)))


def _screen() -> None:
    _examination(_photo(_SMALL)).screen([Fingerprint(_pattern(_SMALL), 1.0)])
    tiles = _pattern(_SMALL).reshape(-1, TILE * TILE)
    for correlate in (correlate_tiles, tile_products):
        correlate(tiles.astype(np.int16), tiles)


def _full_test() -> None:
    """The picture matches, so that the guards' kernels run too."""
    _examination(_photo(_SMALL)).correlate(Fingerprint(_pattern(_SMALL), 1.0))


def _cleaning() -> None:
    from prnu_core.enrolment.cleaning import make_fingerprint
    from prnu_core.enrolment.estimators import SimpleEstimator

    estimator, luma, noise = SimpleEstimator(_SMALL), _photo(_SMALL), _pattern(_SMALL)
    for residual in (noise, noise.astype(np.float32)):
        estimator.add(luma, residual)
    make_fingerprint(estimator.estimate_without(luma, noise.astype(np.float32)))


def _enrolled(shape: Shape, *drifts: int) -> Fingerprint:
    from prnu_core.enrolment.enrol import enrol_references
    from prnu_core.enrolment.references import Reference

    lumas = [np.roll(_photo(shape, n), by, 1) for n, by in enumerate((0, 0, 0, 0, *drifts), 2)]
    files = [io.BytesIO(_jpeg(each)) for each in lumas]
    return enrol_references([Reference("", each.getvalue) for each in files]).fingerprint


def _enrolment() -> None:
    _enrolled((256, 384))


def _rarer_work() -> None:
    """Drifted, reduced and cut photos, against a fingerprint with parts and with none."""
    fingerprint, photo = _enrolled(_LARGE, 3), _photo(_LARGE)
    reduced = Image.fromarray(photo).resize((960, 720))
    for luma in (np.roll(photo, 3, 1), np.asarray(reduced)):
        for each in (fingerprint, replace(fingerprint, parts=None)):
            test = Examination(open_picture(MemoryBytes(_jpeg(luma))), Method(), PatternCache())
            test.screen([each])
            test.judge(each, test.correlate(each))
    _examination(np.asarray(reduced.crop((30, 20, 800, 700)))).search(fingerprint)


EXERCISES: dict[str, Callable[[], None]] = {
    "residual": _residual,
    "drift": _drift,
    "screen": _screen,
    "cleaning": _cleaning,
    "full-test": _full_test,
    "enrolment": _enrolment,
    "rarer-work": _rarer_work,
}
