"""The screen for a clip: Wald's SPRT on a few key frames.

H1 is a clip that those frames alone would match. The ratio is averaged over the modes, and over a
steady camera, whose frames all lie alike, and a stabilised one, whose frames each lie elsewhere.
A frame that shows the fingerprint by itself counts too, since the rest may be another camera's.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.fft
from scipy.special import logsumexp

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.numerics.arrays import Plane, Vector, Weighted
from prnu_core.screening.method import Method
from prnu_core.screening.sprt import Decision, SequentialTest
from prnu_core.video.modes import Variants, correlate, widest_modes
from prnu_core.video.samples import Samples

_MOST_FRAMES = 6
_LEAST_FRAMES = 3  # to reject: one scene may be too dark or too busy
_FRAMES_IF_EDITED = 8  # an edit may hold only a short part of the camera's footage
_LEAST_SHAKEN_Z = 4.2  # a frame that shows less cannot pay for the search of its own shift
_Z_ALONE = 8.0  # about what one frame needs for a match
_LAST_BAR = 0.0  # the log ratio below which a clip is rejected when its frames are used up
_CUT_REDUCTION = 1.5  # it keeps three quarters of the z, for under half of the time
_WINDOW = 384
_CHANCE_LIKENESS = 0.03


def screen_clip(
    samples: Samples, fingerprints: Sequence[Fingerprint], method: Method, cache: PatternCache
) -> tuple[list[SequentialTest], list[float]]:
    """A test for each fingerprint, and the times of the frames that were read."""
    shared = replace(method, screen=Method.screen).thresholds().shared_by(len(fingerprints))
    tests = [SequentialTest(shared) for _ in fingerprints]
    sums = [_families(samples, each) for each in fingerprints]
    is_edited = samples.clip.may_be_edited or not method.sorts_by_header
    least = _FRAMES_IF_EDITED if is_edited else _LEAST_FRAMES
    read: list[Weighted] = []
    times, likenesses = [], []
    for sample in itertools.islice(samples.keys(), max(_MOST_FRAMES, least)):
        if len(read) < _MOST_FRAMES:
            likenesses += [_likeness(sample.residual, each) for each in read]
            read.append(sample.residual)
        times.append(sample.frame.time)
        likeness = float(np.mean(likenesses)) if likenesses else 0.0
        for test, fingerprint, families in zip(tests, fingerprints, sums, strict=True):
            if test.is_open:
                for family in families:
                    family.add(correlate(sample.residual, family.variants, fingerprint, cache))
                ratios = [each.log_ratio(likeness, method.threshold) for each in families]
                ratio = float(logsumexp(ratios)) - math.log(len(ratios))
                # One frame cannot show how much the next will repeat it.
                test.reach(min(ratio, 0) if len(times) == 1 else ratio)
                if len(times) < least and test.decision is Decision.NEGATIVE:
                    test.decision = Decision.UNDECIDED
        if not any(test.is_open for test in tests):
            break
    for test in tests:
        if test.is_open and len(times) >= _LEAST_FRAMES and test.log_ratio < _LAST_BAR:
            test.decision = Decision.NEGATIVE
    return tests, times


class _Family:
    def __init__(self, variants: Variants) -> None:
        self.variants = variants
        self.z: list[Plane] = []
        self._alone: list[float] = []

    def add(self, z: Plane) -> None:
        self._alone.append(float(_log_mean_ratio(z.reshape(1, -1), _Z_ALONE)[0]))
        if len(self.z) < _MOST_FRAMES:
            self.z.append(z)

    def log_ratio(self, likeness: float, threshold: float) -> float:
        """Frames whose noise correlates by `likeness` count as n / (1 + (n − 1) likeness)."""
        count = len(self.z)
        now, in_the_end = (n / (1 + (n - 1) * likeness) for n in (count, _MOST_FRAMES))
        total = np.sum(self.z, axis=0)
        total /= total.std() or 1
        expected = math.sqrt(threshold * now / in_the_end)
        steady = [float(_log_mean_ratio(total.reshape(1, -1), expected)[0])]
        if len(self.variants) == 1:  # most steady modes lie exactly in the middle
            middle = float(total[0, self.variants.reach, self.variants.reach])
            steady.append(expected * middle - expected**2 / 2)
        each = max(_LEAST_SHAKEN_Z, math.sqrt(threshold / in_the_end))
        by_variant = sum(_log_mean_ratio(z.reshape(len(z), -1), each) for z in self.z) * now / count
        shaken = float(logsumexp(by_variant)) - math.log(len(self.variants))
        alone = float(logsumexp(self._alone)) - math.log(len(self._alone))
        return float(logsumexp([*steady, shaken, alone])) - math.log(len(steady) + 2)


def _families(samples: Samples, fingerprint: Fingerprint) -> list[_Family]:
    """Narrower cuts are tried at a reduced size."""
    modes = widest_modes(samples.clip.shape, samples.clip.aspect, fingerprint.shape)
    cuts = [Variants.cuts(each, _CUT_REDUCTION) for each in modes]
    return [_Family(each) for each in (*map(Variants.single, modes), *cuts)]


def _log_mean_ratio(z: Plane, expected: float) -> Vector:
    """The log of the mean likelihood ratio, for each row."""
    peak = z.max(axis=1, keepdims=True)
    mean = np.exp(np.float32(expected) * (z - peak)).mean(axis=1, dtype=np.float64)
    ratios: Vector = np.log(mean) + expected * peak[:, 0] - expected**2 / 2
    return ratios


def _likeness(first: Weighted, second: Weighted) -> float:
    """The correlation of two frames' noise in the middle, at the shift at which it is highest."""
    top, left = (max(side - _WINDOW, 0) // 2 for side in first.shape)
    ours, theirs = (
        each[top : top + _WINDOW, left : left + _WINDOW].astype(np.float32)
        for each in (first, second)
    )
    peak = scipy.fft.irfft2(scipy.fft.rfft2(ours) * scipy.fft.rfft2(theirs).conj()).max()
    energy = math.sqrt(float(np.vdot(ours, ours)) * float(np.vdot(theirs, theirs)))
    return min(max(float(peak) / (energy or 1) - _CHANCE_LIKENESS, 0.0), 1.0)
