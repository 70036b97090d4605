"""How much bodies of one model correlate, with and without the removal of what they share."""

import math
from statistics import fmean

import numpy as np

from benchmarks.meter import show
from camsift.simulation import SimulatedCamera
from prnu_core.enrolment.cleaning import make_fingerprint
from prnu_core.enrolment.estimators import SimpleEstimator
from prnu_core.matching.pce import aligned_pce
from prnu_core.noise.periodic import remove_linear_pattern
from prnu_core.noise.wavelet import wavelet_residual
from prnu_core.noise.weighting import weighted_residual
from prnu_core.numerics.packed import packed_spectrum
from prnu_core.numerics.quantising import quantise
from tests.support import photos

CAMERAS = {}

_FRAME = (1024, 1536)


def _without_means(estimate):
    remove_linear_pattern(estimate)
    return estimate


_TREATMENTS = {
    "as estimated": lambda k: k,
    "row and column means removed": _without_means,
    "as enrolled": lambda k: make_fingerprint(k)[0].pattern.astype(np.float32),
}


def _patterns(references):
    estimator = SimpleEstimator(references[0].shape)
    for luma in references:
        estimator.add(luma, wavelet_residual(luma))
    patterns = [quantise(treat(estimator.estimate()))[0] for treat in _TREATMENTS.values()]
    return [(pattern, packed_spectrum(pattern)) for pattern in patterns]


def _scores(luma, patterns):
    residual = weighted_residual(luma)
    return [aligned_pce(residual, *pattern).pce for pattern in patterns]


def _against_body(body):
    patterns = _patterns([photos.luma(path) for path in photos.references()[body]])
    others = [name for name in CAMERAS if name.startswith("nikon") and name != body]
    paths = [path for path, camera in photos.truth().items() if camera in others]
    paths += [path for name in others for path in photos.references()[name]]
    return [_scores(photos.luma(path), patterns) for path in paths]


def _planted(period):
    """Two simulated sensors under one repeating pattern that is as strong as their own."""
    tile = np.random.default_rng(9).standard_normal(period, np.float32) * 0.008
    common = np.tile(tile, (_FRAME[0] // period[0] + 1, _FRAME[1] // period[1] + 1))
    first, second = SimulatedCamera(1, _FRAME), SimulatedCamera(2, _FRAME)
    for camera in (first, second):
        camera.prnu += common[: _FRAME[0], : _FRAME[1]]
    patterns = _patterns([first.flat() for _ in range(8)])
    return [_scores(second.scene(), patterns) for _ in range(10)]


def _show(name, scores):
    cells = []
    for column in zip(*scores, strict=True):
        mean_z = fmean(math.copysign(abs(pce) ** 0.5, pce) for pce in column)
        cells.append(f"mean z {mean_z:.1f}, highest PCE {max(column):,.1f}")
    show(f"{name} ({len(scores)} pairs)", *cells)


def report(pool):
    show("Foreign photos", *_TREATMENTS)
    bodies = [name for name in CAMERAS if name.startswith("nikon")]
    _show("The four Nikons", [row for rows in pool.map(_against_body, bodies) for row in rows])
    for period in ((128, 128), (100, 74)):
        _show(f"Simulated, a common tile of {period[1]} x {period[0]}", _planted(period))
