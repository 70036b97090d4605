"""Run every screen and the full test on every pair of a photo and a camera of its frame size."""

import time
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import structlog

from camsift.evaluation.dataset import Split
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.formats import open_picture
from prnu_core.enrolment.enrol import enrol_references
from prnu_core.enrolment.references import Reference
from prnu_core.errors import CamsiftError, FingerprintError
from prnu_core.examination.examination import Examination
from prnu_core.fingerprint import Fingerprint, Training
from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.cache import PatternCache
from prnu_core.matching.thresholds import best_pce
from prnu_core.noise.wavelet import wavelet_residual
from prnu_core.numerics.arrays import Luma, Vector
from prnu_core.screening.method import Method, ScreenKind
from prnu_core.screening.paper.statistics import fast_variance, observe, shift_variance
from prnu_core.screening.sprt import Decision, SequentialTest

_log = structlog.get_logger(__name__)

SCREENS = (ScreenKind.DEFAULT, ScreenKind.PAPER, ScreenKind.PAPER_FIXED)
_BLOCK = 32
_BLOCKS_A_PAIR = 4


@dataclass(frozen=True)
class Screened:
    passed: bool
    deciding: SequentialTest
    """The rotation that passed, or else the last to be rejected."""
    fraction: float
    seconds: float


@dataclass(frozen=True)
class Trial:
    split: int
    photo: Path
    camera: str
    truth: str
    pce: float
    """Aligned or with drift, whichever is higher."""
    is_match: bool
    seconds: float
    screens: dict[ScreenKind, Screened]
    normalised: Vector
    """u′ on the paper's subsets."""
    variances: list[tuple[float, float]]
    """The all-shifts and the fast estimate, on a few blocks."""

    @property
    def is_own(self) -> bool:
        return self.camera == self.truth


@dataclass
class Measurements:
    splits: int
    trials: list[Trial] = field(default_factory=list)
    trainings: dict[str, list[Training]] = field(default_factory=lambda: defaultdict(list))
    skipped: set[str] = field(default_factory=set)


def measure(splits: list[Split], method: Method) -> Measurements:
    measurements = Measurements(len(splits))
    for number, split in enumerate(splits):
        _log.info("measuring", split=number + 1, of=len(splits), photos=len(split.tests))
        fingerprints = _enrol(split, measurements)
        runner = _TrialRunner(method, number)
        for photo, truth in split.tests.items():
            if truth not in split.references:
                measurements.skipped.add(f"{truth} has no references: its photos count as foreign")
            try:
                trials = runner.trials(photo, truth, fingerprints)
            except CamsiftError as error:
                measurements.skipped.add(f"{photo}: {error}")
                continue
            if truth in fingerprints and not any(trial.is_own for trial in trials):
                measurements.skipped.add(f"{photo} is not the size of its camera's references")
            measurements.trials += trials
    return measurements


def _enrol(split: Split, measurements: Measurements) -> dict[str, Fingerprint]:
    fingerprints = {}
    for camera, paths in split.references.items():
        try:
            made = enrol_references([Reference(path.name, path.read_bytes) for path in paths])
        except FingerprintError as error:
            measurements.skipped.add(f"{camera} could not be enrolled in some split: {error}")
            continue
        fingerprints[camera] = made.fingerprint
        if training := made.fingerprint.as_plain.training:
            measurements.trainings[camera].append(training)
    return fingerprints


class _TrialRunner:
    def __init__(self, method: Method, split: int) -> None:
        self._method = method
        self._split = split
        self._cache = PatternCache()
        self._warm: set[object] = set()

    def trials(self, photo: Path, truth: str, fingerprints: dict[str, Fingerprint]) -> list[Trial]:
        source = MemoryBytes(photo.read_bytes())
        shape = open_picture(source).shape
        trials = []
        for camera, fingerprint in fingerprints.items():
            if sorted(shape) != sorted(fingerprint.shape):
                continue
            if (camera, shape) not in self._warm:  # the first run fills the caches, untimed
                self._warm.add((camera, shape))
                self._trial(photo, source, camera, fingerprint, truth)
            trials.append(self._trial(photo, source, camera, fingerprint, truth))
        return trials

    def _trial(
        self,
        photo: Path,
        source: MemoryBytes,
        camera: str,
        fingerprint: Fingerprint,
        truth: str,
    ) -> Trial:
        started = time.process_time()
        picture = open_picture(source)
        examination = Examination(picture, self._method, self._cache)
        correlation = examination.correlate(fingerprint)
        judgement = examination.judge(fingerprint, correlation)
        seconds = time.process_time() - started
        if picture.damage:
            raise CamsiftError(f"the file is {picture.damage}")
        # Under H0 the best rotation would bias u′ upwards, so a foreign photo stays as it is.
        is_own = camera == truth
        rotation = correlation.transform.rotation
        transform = replace(correlation.transform, rotation=rotation if is_own else rotation % 180)
        normalised, variances = _paper_statistics(
            to_sensor(picture.luma, transform), fingerprint.as_plain
        )
        screens = {kind: self._screen(source, fingerprint, kind) for kind in SCREENS}
        return Trial(
            self._split,
            photo,
            camera,
            truth,
            best_pce(correlation),
            judgement.is_match,
            seconds,
            screens,
            normalised,
            variances,
        )

    def _screen(self, source: MemoryBytes, fingerprint: Fingerprint, kind: ScreenKind) -> Screened:
        method = replace(self._method, screen=kind)
        started = time.process_time()
        screening = Examination(open_picture(source), method, self._cache).screen([fingerprint])
        seconds = time.process_time() - started
        deciding = max(
            screening.tests[0],
            key=lambda test: (test.decision is Decision.POSITIVE, len(test.track)),
        )
        return Screened(screening.passed(0), deciding, screening.fraction_examined, seconds)


def _paper_statistics(
    luma: Luma, fingerprint: Fingerprint
) -> tuple[Vector, list[tuple[float, float]]]:
    residual = wavelet_residual(luma)
    observed = observe(luma, residual, fingerprint.pattern, step=fingerprint.step)
    variances = []
    for part in np.arange(_BLOCKS_A_PAIR) / _BLOCKS_A_PAIR:
        block = tuple(slice(int(part * side), int(part * side) + _BLOCK) for side in luma.shape)
        noise = residual[block].astype(np.float64)
        expected = fingerprint.pattern[block] * fingerprint.step * (luma[block] - noise)
        fast = float(fast_variance(noise.ravel(), expected.ravel()))
        variances.append((shift_variance(noise, expected), fast))
    return observed.normalised[observed.v > 0], variances
