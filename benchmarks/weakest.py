"""What the screen keeps of the weakest matches.

A real photo meets its own fingerprint, diluted with a displaced copy until it only just matches.
"""

import math
import subprocess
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
from tests.support import photos
from tests.support.pictures import as_original

_DRIFTS = ((0, 0), (7, -9))
_HIGHEST = 1.25 * DEFAULT_THRESHOLD
_MOST_STEPS = 7
_fingerprints = {}


def _just_matching(content, fingerprint, drift):
    """That fingerprint, and whether it matches with no drift. None if no share gives the score."""
    test = photos.examination(content, PatternCache(1 << 27))
    own = np.roll(fingerprint.pattern, drift, (0, 1)).astype(np.float32)
    other = np.roll(own, (48, 80), (0, 1))
    low, high, share = 0.0, 1.0, 1.0
    for _ in range(_MOST_STEPS):
        pattern = quantise(share * own + math.sqrt(1 - share**2) * other)[0]
        diluted = replace(fingerprint, pattern=pattern, unfiltered=None, parts=None)
        found = test.correlate(diluted)
        score = best_pce(found)
        if DEFAULT_THRESHOLD <= score <= _HIGHEST:
            return diluted, found.pce >= DEFAULT_THRESHOLD
        if score < DEFAULT_THRESHOLD and share == 1:
            break
        low, high = (low, share) if score > _HIGHEST else (share, high)
        guess = share * math.sqrt(0.9 * _HIGHEST / max(score, 1))
        share = guess if low < guess < high else (low + high) / 2
    return None


def _classes(jpeg, model):
    """The same pixels under each kind of header."""
    yield "own-model", as_original(jpeg, Model=model)
    yield "unknown, read from the top", jpeg
    marked = subprocess.run(["jpegtran", "-restart", "1"], input=jpeg, capture_output=True)
    yield "unknown, scattered", marked.stdout
    yield "other-model", as_original(jpeg, Make="Acme", Model="Other 1")


def _trials(path, camera):
    counts, fingerprint = Counter(), _fingerprints[camera]
    jpeg = encode(photos.luma(path), quality=95)
    if not photos.examination(jpeg).screen([fingerprint]).tests[0]:
        return counts
    for drift in _DRIFTS:
        if found := _just_matching(jpeg, fingerprint, drift):
            diluted, is_in_place = found
            for name, content in _classes(jpeg, fingerprint.models[0]):
                is_kept = photos.examination(content).screen([diluted]).passed(0)
                counts[name, "in place" if is_in_place else "drifted", is_kept] += 1
    return counts


def report(sets, cameras):
    _fingerprints.update({name: each for name, (each, _) in cameras.items()})
    own = [
        (path, camera)
        for folder in sets
        for path, camera in evidence(folder).items()
        if camera in _fingerprints and not cameras[camera][1].record.structure
    ][::2]
    with Pool() as pool:
        counts = sum(pool.starmap(_trials, own, 1), Counter())
    for form, name in sorted({key[:2] for key in counts}):
        kept, lost = counts[form, name, True], counts[form, name, False]
        show(form, name, f"kept {kept} of {kept + lost}")
