"""What the default screen keeps and passes, among photos made weaker on purpose."""

from collections import defaultdict
from statistics import fmean

import numpy as np

from benchmarks.cases import other_bodies
from benchmarks.meter import show
from camsift.simulation import encode
from prnu_core.examination.examination import Examination
from prnu_core.geometry.cache import PatternCache
from prnu_core.matching.pce import aligned_pce
from prnu_core.noise.weighting import weighted_residual
from prnu_core.screening.method import Method
from tests.support import photos

CAMERAS = {}

# JPEG quality and brightness. None is the file as the camera wrote it.
_COPIES = [
    None,
    (90, 1),
    (80, 1),
    (65, 1),
    (50, 1),
    (35, 1),
    (85, 0.6),
    (65, 0.6),
    (90, 0.3),
    (75, 0.4),
]
_ROLLED_BODIES = 16
_DEFAULT, _CAUTIOUS = Method(), Method(miss_chance=1e-8)
_cache = PatternCache(2 << 30)
_bodies = {}


def _screen(content, fingerprint, method=_DEFAULT):
    screening = Examination(photos.picture(content), method, _cache).screen([fingerprint])
    return screening.passed(0), screening.fraction_examined


def _own_trials(content, fingerprints, method=_DEFAULT):
    """By the aligned PCE alone, which is what the screen's targets are set for."""
    residual = weighted_residual(photos.picture(content).luma)
    return [
        (
            aligned_pce(residual, each.pattern, _cache.spectrum(each, each.shape)).pce,
            *_screen(content, each, method),
        )
        for each in fingerprints
    ]


def _measure(item):
    path, camera = item
    own, pixels = CAMERAS[camera], photos.luma(path)
    rivals = [
        k for name, ks in CAMERAS.items() for k in ks if name != camera and k.shape == pixels.shape
    ]
    if camera not in _bodies:
        _bodies.clear()
        _bodies[camera] = other_bodies(own[0], _ROLLED_BODIES)
    trials = defaultdict(list)
    for copy in _COPIES:
        content = (
            encode(np.rint(pixels * copy[1]).astype(np.uint8), quality=copy[0])
            if copy
            else path.read_bytes()
        )
        kind = "weakened" if copy else "untouched"
        trials["own"] += _own_trials(content, own)
        trials[f"{kind} photos, other real cameras"] += [_screen(content, k) for k in rivals]
        trials[f"{kind} photos, displaced fingerprints"] += [
            _screen(content, k) for k in _bodies[camera]
        ]
    for name, cover in _covers(pixels.shape, camera).items():
        covered = pixels.copy()
        covered[: len(pixels) // 3] = cover[: len(pixels) // 3]
        content = encode(covered, quality=95)
        trials[f"top third {name}"] += _own_trials(content, own[:1])
        if name.startswith("another"):
            trials[f"top third {name}, cautious"] += _own_trials(content, own[:1], _CAUTIOUS)
    trials["untouched, cautious"] = [_screen(path.read_bytes(), k, _CAUTIOUS) for k in rivals]
    return dict(trials)


def _covers(shape, camera):
    def pasted(name):
        tiled = np.tile(photos.luma(photos.PHOTOS / "evidence" / name), (2, 2))
        return tiled[: shape[0], : shape[1]]

    return {
        "white": np.full(shape, 255),
        "black": np.zeros(shape),
        "noise": np.random.default_rng(0).integers(40, 216, shape),
        "another camera's foliage": pasted(
            "lg_d605-01.jpg" if camera != "lg_d605" else "samsung_s3-01.jpg"
        ),
        "another camera's sky": pasted(
            "nikon_d70_0-01.jpg" if camera != "nikon_d70_0" else "nikon_d70s_0-01.jpg"
        ),
    }


def _kept(trials, low, high=float("inf")):
    passed = [passed for pce, passed, _ in trials if low <= pce < high]
    return f"{sum(passed)} of {len(passed)} kept", f"{fmean(passed or [0]):.1%}"


def report(pool):
    trials = defaultdict(list)
    for measured in pool.map(_measure, photos.truth().items(), chunksize=1):
        for name, values in measured.items():
            trials[name] += values
    own = trials.pop("own")
    show("PCE of 150 or more", *_kept(own, 150))
    show("PCE from 60 to 150", *_kept(own, 60, 150))
    for name, values in sorted(trials.items()):
        if name.startswith("top third"):
            show(name, *_kept(values, 60))
        else:
            passed, fractions = zip(*values, strict=True)
            show(
                name,
                f"{sum(passed)} of {len(passed)} passed",
                f"{fmean(passed):.1%}",
                f"{fmean(fractions):.1%} of the frame",
            )
