"""What real photos score against the fingerprints of other real cameras, beside the model."""

import math
from collections import Counter, defaultdict
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.meter import show
from benchmarks.phones import DOUBTS, evidence, portraits
from camsift.explaining.error_rate import MEASURED, FalseMatches
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.drift.blocks import BlockGrid
from prnu_core.geometry.drift.search import find_drift
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import whole_frame_transforms
from prnu_core.matching.thresholds import DEFAULT_THRESHOLD, drift_pce
from prnu_core.numerics.shapes import turned
from tests.support import photos

_WANTED = 5200
_PHOTOS_A_TASK = 24

_fingerprints = {}


class Trial(NamedTuple):
    """One photo against one foreign fingerprint, in one rotation."""

    z: float
    log_ratio: float
    outcome: str
    """Empty, "match", or the flags of the doubts that held a high score back."""
    camera: str
    truth: str
    path: Path

    def __str__(self):
        return f"{self.camera} against {self.truth}, {self.path.name}"


def _outcome(photo, fingerprint, cache):
    """From the pixels alone, since a copy has no EXIF to hold a false match back."""
    test = photos.examination(photo.picture.luma, cache)
    judgement = test.judge(fingerprint, test.correlate(fingerprint))
    doubts = " ".join(flag for flag in judgement.flags if flag in DOUBTS)
    return "match" if judgement.is_match else doubts


def _comparisons(shape, truth):
    return [
        (name, transform)
        for name, fingerprint in _fingerprints.items()
        if name != truth
        for transform in whole_frame_transforms(shape, fingerprint.shape)
    ]


def _measure(task):
    """Photos of one size. The patterns' spectra are kept, which makes this faster."""
    cache, patterns, scores = PatternCache(), {}, []
    for path, truth in task:
        photo, residuals = QuestionedPhoto(photos.picture(path.read_bytes())), {}
        for name, transform in _comparisons(photo.shape, truth):
            frame, fingerprint = turned(photo.shape, transform.rotation), _fingerprints[name]
            grid = BlockGrid(frame)
            if name not in patterns:
                patterns[name] = grid.pattern_spectra(cache.scaled(fingerprint, frame))
            if transform.rotation not in residuals:
                residuals[transform.rotation] = photo.upright(transform)
            blocks = grid.correlate(residuals[transform.rotation], patterns[name])
            aligned = blocks.products[:, :, blocks.reach, blocks.reach].sum()
            z = float(aligned / math.sqrt(blocks.variances.sum()))
            log_ratio = find_drift(blocks).log_ratio
            is_high = max(z * abs(z), drift_pce(log_ratio)) >= DEFAULT_THRESHOLD / 2
            outcome = _outcome(photo, fingerprint, cache) if is_high else ""
            scores.append(Trial(z, log_ratio, outcome, name, truth, path))
    return scores


def _tasks(sets):
    """All of the evidence and the portraits, then references until there are enough comparisons."""
    tested = [each for folder in sets for each in (evidence(folder) | portraits(folder)).items()]
    further = [path for folder in sets for path in (folder / "references").glob("*/*")]
    further.sort(key=lambda path: (sorted(path.parent.iterdir()).index(path), path))
    by_size, count = defaultdict(list), 0
    for number, (path, truth) in enumerate(tested + [(path, path.parent.name) for path in further]):
        if number >= len(tested) and count >= _WANTED:
            break
        shape = photos.picture(path.read_bytes()).shape
        count += len(_comparisons(shape, truth))
        by_size[shape].append((path, truth))
    return [
        same[start : start + _PHOTOS_A_TASK]
        for same in sorted(by_size.values(), key=len, reverse=True)
        for start in range(0, len(same), _PHOTOS_A_TASK)
    ]


def _show_rate(scores):
    """A photo and a fingerprint count once, in however many rotations they meet."""
    rate = FalseMatches(
        count=len({(each.path, each.camera) for each in scores if each.outcome == "match"}),
        pairs=len({(each.path, each.camera) for each in scores}),
        photos=len({each.path for each in scores}),
        devices=len({each.truth for each in scores}),
        fingerprints=len({each.camera for each in scores}),
        highest_pce=round(max(each.z for each in scores if each.outcome in ("", "match")) ** 2, 1),
    )
    show("Measured", rate, f"at most 1 in {rate.at_most_one_in:,}")
    show("The report states", "the same" if rate == MEASURED else MEASURED)


def report(sets, cameras):
    _fingerprints.update({name: fingerprint for name, (fingerprint, _) in cameras.items()})
    with Pool(initializer=_fingerprints.update, initargs=(_fingerprints,)) as pool:
        scores = [each for part in pool.imap(_measure, _tasks(sets)) for each in part]
    _show_rate(scores)
    held = Counter((each.outcome, each.camera, each.truth) for each in scores if each.outcome)
    for (outcome, camera, truth), count in sorted(held.items()):
        show(f"{camera} against {truth}", outcome, count)
    scores = [each for each in scores if each.outcome in ("", "match")]
    z, log_ratios = np.array([each[:2] for each in scores]).T
    show(f"Aligned z of the other {len(z):,}", f"mean {z.mean():.2f}", f"spread {z.std():.2f}")
    show("With drift, t", f"mean {log_ratios.mean():.2f}", f"spread {log_ratios.std():.2f}")
    for level in (0, 2, 4, 6, 8):
        bound = len(z) * math.exp(-level)
        show(f"t above {level}", (log_ratios > level).sum(), f"the model allows {bound:,.1f}")
    for index, name in enumerate(("z", "t")):
        for each in sorted(scores, key=lambda each: -each[index])[:3]:
            show(f"High {name}", f"{each[index]:.1f}", each)
