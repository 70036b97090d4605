"""What the screen keeps of the weakest matches of phones that may drift.

A real photo meets its own fingerprint, diluted with a displaced copy until it only just matches.
"""

import math
from collections import Counter
from dataclasses import replace
from multiprocessing import Pool

import numpy as np

from benchmarks.meter import show
from benchmarks.phones import evidence
from camsift.simulation import encode
from prnu_core.geometry.cache import PatternCache
from prnu_core.matching.thresholds import DEFAULT_THRESHOLD, best_pce
from prnu_core.numerics.quantising import quantise
from prnu_core.screening.default.patches import is_scattered, is_tiled
from tests.support import photos

_DRIFTS = {"in place": (0, 0), "drifted": (3, -5)}
_DILUTIONS = 2
_HIGHEST = 1.25 * DEFAULT_THRESHOLD
_MOST_STEPS = 7
_fingerprints = {}


def _just_matching(content, fingerprint, drift, number):
    """Each number is another dilution. None if no share gives such a score."""
    test = photos.examination(content, PatternCache(1 << 27))
    own = np.roll(fingerprint.pattern, drift, (0, 1)).astype(np.float32)
    other = np.roll(own, (48 + 32 * number, 80), (0, 1))
    low, high, share = 0.0, 1.0, 1.0
    for _ in range(_MOST_STEPS):
        pattern = quantise(share * own + math.sqrt(1 - share**2) * other)[0]
        diluted = replace(fingerprint, pattern=pattern, unfiltered=None, parts=None)
        score = best_pce(test.correlate(diluted))
        if DEFAULT_THRESHOLD <= score <= _HIGHEST:
            return diluted
        if score < DEFAULT_THRESHOLD and share == 1:
            break
        low, high = (low, share) if score > _HIGHEST else (share, high)
        guess = share * math.sqrt(0.9 * _HIGHEST / max(score, 1))
        share = guess if low < guess < high else (low + high) / 2
    return None


def _forms(content):
    picture = photos.picture(content)
    if is_scattered(picture):
        yield "tiled HEIC" if is_tiled(picture) else "JPEG with restart markers", content
    yield "JPEG without them", encode(picture.luma, quality=95)
    yield "copy of 1,600 px", encode(photos.downscaled(picture.luma, 1600), quality=80)


def _trials(path, camera):
    counts = Counter()
    for form, content in _forms(path.read_bytes()):
        for name, drift in _DRIFTS.items():
            for number in range(_DILUTIONS):
                diluted = _just_matching(content, _fingerprints[camera], drift, number)
                if diluted is None:
                    break
                counts[form, name, photos.examination(content).screen([diluted]).passed(0)] += 1
    return counts


def report(sets, cameras):
    _fingerprints.update({name: each for name, (each, _) in cameras.items() if each.drifts})
    own = [
        (path, camera)
        for folder in sets
        for path, camera in evidence(folder).items()
        if camera in _fingerprints and not cameras[camera][1].record.structure
    ]
    with Pool() as pool:
        counts = sum(pool.starmap(_trials, own, 1), Counter())
    for form, name in sorted({key[:2] for key in counts}):
        kept, lost = counts[form, name, True], counts[form, name, False]
        show(form, name, f"kept {kept} of {kept + lost}")
