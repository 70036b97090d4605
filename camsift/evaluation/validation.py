"""The record of an evaluation, for a laboratory to file."""

import hashlib
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec import to_builtins

from camsift.evaluation.dataset import Dataset, Split
from camsift.evaluation.measure import SCREENS, Measurements, Trial
from camsift.evaluation.summary import Rate, Summary, by_hypothesis, rate_of
from camsift.report.printing.files import Kind, check_destination, sha256_of, write_whole
from camsift.report.printing.rendering import render
from infra.secrets import redact
from infra.versions import versions
from prnu_core.screening.method import ScreenKind

_RECORD = Kind(
    "validation record", "Validation record", Path(__file__).parent / "templates/validation.html"
)


@dataclass(frozen=True)
class _ScreenRates:
    screen: ScreenKind
    own_passed: Rate
    foreign_passed: Rate
    found: Rate
    """The cameras' own photos that pass this screen, and then match."""


class Validation:
    """Make it before the measurement, so that a name that cannot be used is refused at once."""

    def __init__(self, path: Path, dataset: Dataset, folders: Sequence[Path]) -> None:
        self._path = path
        self._folders = [str(each.resolve()) for each in folders]
        check_destination(path, _RECORD, self._folders)
        pooled = {photo: camera for camera, pool in dataset.pools.items() for photo in pool}
        self._cameras = pooled | (dataset.evidence or {})
        self._hashes = {photo: sha256_of(photo) for photo in self._cameras}
        self._truth = (dataset.truth, sha256_of(dataset.truth)) if dataset.truth else None

    def write(
        self, splits: Sequence[Split], seed: int, measurements: Measurements, summary: Summary
    ) -> None:
        own, foreign = by_hypothesis(measurements.trials)
        references = [each for split in splits for each in split.references.values()]
        tested = {(trial.split, trial.photo) for trial in measurements.trials}
        used = versions()
        values = {
            "summary": summary,
            "screens": [_screen_rates(kind, own, foreign) for kind in SCREENS],
            "false_matches": [trial for trial in foreign if trial.is_match],
            "settings": to_builtins(summary.method),
            "seed": seed,
            "reference_counts": sorted({len(each) for each in references}),
            "arguments": ["camsift", *map(redact, sys.argv[1:])],
            "versions": used,
            "folders": self._folders,
            "truth": self._truth,
            "cameras": self._cameras,
            "hashes": self._hashes,
            "digest": self._digest(),
            "repeated": len(self._hashes) - len(set(self._hashes.values())),
            "as_reference": Counter(photo for each in references for photo in each),
            "as_test": Counter(photo for _, photo in tested),
        }
        check_destination(self._path, _RECORD, self._folders)  # hours may have passed
        write_whole(self._path, render(_RECORD, self._path, f"camsift {used['camsift']}", values))

    def _digest(self) -> str:
        """It is the same wherever the photos lie, and changes with any photo or its camera."""
        lines = sorted(f"{self._hashes[photo]} {name}\n" for photo, name in self._cameras.items())
        return hashlib.sha256("".join(lines).encode(errors="surrogateescape")).hexdigest()


def _screen_rates(kind: ScreenKind, own: list[Trial], foreign: list[Trial]) -> _ScreenRates:
    def passes(trial: Trial) -> bool:
        return trial.screens[kind].passed

    found = rate_of(own, lambda trial: passes(trial) and trial.is_match)
    return _ScreenRates(kind, rate_of(own, passes), rate_of(foreign, passes), found)
