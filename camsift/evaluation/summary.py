"""From trials to rates. The field names here are those of `evaluate --json`."""

from collections.abc import Callable, Iterable
from statistics import fmean

import numpy as np
from msgspec import Struct
from scipy.stats import beta

from camsift.evaluation.measure import SCREENS, Measurements, Trial
from camsift.evaluation.truth import DatasetError
from prnu_core.screening.method import Method, ScreenKind
from prnu_core.screening.paper.models import GeneralisedGaussian, fit_null
from prnu_core.screening.paper.targets import cost_ratio

_MOST_NULL_SAMPLES = 100_000


class Rate(Struct, frozen=True):
    count: int
    of: int
    rate: float | None
    interval: tuple[float, float] | None
    """95%, by Clopper and Pearson. Splits reuse photos, so it counts the trials of one split."""


class ScreenRow(Struct, frozen=True):
    camera: str | None
    """None for all cameras together."""
    screen: ScreenKind
    p_d: float | None
    n_h1: float | None
    p_f: float | None
    n_h0: float | None
    fraction_h0: float | None
    matches: int
    lost: list[str]
    """The photos that the full test matches and this screen dropped, once for each split."""


class ForeignPair(Struct, frozen=True):
    fingerprint: str
    photo_camera: str
    photo: str


class FullTestRow(Struct, frozen=True):
    camera: str | None
    detection: Rate
    false_match: Rate
    highest_foreign_pce: float | None
    highest_foreign_pair: ForeignPair | None
    explained_by_pattern: int
    """Scores at the threshold, own or foreign, that a guard kept from matching."""


class CostRow(Struct, frozen=True):
    screen: ScreenKind
    predicted: float
    measured: float


class Summary(Struct, frozen=True):
    splits: int
    method: Method
    prior: float
    screens: list[ScreenRow]
    full_test: list[FullTestRow]
    cost: list[CostRow]
    null_fit: GeneralisedGaussian | None
    skipped: list[str]


def summarise(measurements: Measurements, method: Method, *, prior: float) -> Summary:
    trials = measurements.trials
    if not trials:
        raise DatasetError(
            f"nothing could be tested: {min(measurements.skipped, default='no photos')}"
        )
    names = sorted({trial.camera for trial in trials})
    groups: dict[str | None, list[Trial]] = {
        name: [trial for trial in trials if trial.camera == name] for name in names
    }
    groups[None] = trials
    own, foreign = by_hypothesis(trials)
    null = np.concatenate([np.empty(0), *(trial.normalised for trial in foreign)])
    return Summary(
        splits=measurements.splits,
        method=method,
        prior=prior,
        screens=[
            _screen_row(name, kind, group) for kind in SCREENS for name, group in groups.items()
        ],
        full_test=[_full_test_row(name, group, method.threshold) for name, group in groups.items()],
        cost=[_cost_row(kind, own, foreign, method, prior) for kind in SCREENS if own and foreign],
        null_fit=fit_null(null[:: 1 + null.size // _MOST_NULL_SAMPLES]) if null.size else None,
        skipped=sorted(measurements.skipped),
    )


def by_hypothesis(trials: list[Trial]) -> tuple[list[Trial], list[Trial]]:
    return [each for each in trials if each.is_own], [each for each in trials if not each.is_own]


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return fmean(listed) if listed else None


def _screen_row(camera: str | None, kind: ScreenKind, trials: list[Trial]) -> ScreenRow:
    own, foreign = by_hypothesis(trials)
    matches = [trial for trial in own if trial.is_match]
    return ScreenRow(
        camera=camera,
        screen=kind,
        p_d=_mean(trial.screens[kind].passed for trial in own),
        n_h1=_mean(len(trial.screens[kind].deciding.track) for trial in own),
        p_f=_mean(trial.screens[kind].passed for trial in foreign),
        n_h0=_mean(len(trial.screens[kind].deciding.track) for trial in foreign),
        fraction_h0=_mean(trial.screens[kind].fraction for trial in foreign),
        matches=len(matches),
        lost=[str(trial.photo) for trial in matches if not trial.screens[kind].passed],
    )


def _full_test_row(camera: str | None, trials: list[Trial], threshold: float) -> FullTestRow:
    own, foreign = by_hypothesis(trials)
    highest = max(foreign, key=lambda trial: trial.pce, default=None)
    return FullTestRow(
        camera=camera,
        detection=rate_of(own),
        false_match=rate_of(foreign),
        highest_foreign_pce=highest.pce if highest else None,
        highest_foreign_pair=(
            ForeignPair(highest.camera, highest.truth, str(highest.photo)) if highest else None
        ),
        explained_by_pattern=sum(trial.pce >= threshold and not trial.is_match for trial in trials),
    )


def rate_of(
    trials: list[Trial], counts: Callable[[Trial], bool] = lambda trial: trial.is_match
) -> Rate:
    if not trials:
        return Rate(0, 0, None, None)
    count = sum(map(counts, trials))
    splits = len({trial.split for trial in trials})
    hits, misses = count / splits, (len(trials) - count) / splits
    low = float(beta.ppf(0.025, hits, misses + 1)) if hits else 0.0
    high = float(beta.ppf(0.975, hits + 1, misses)) if misses else 1.0
    return Rate(count, len(trials), count / len(trials), (low, high))


def _cost_row(
    kind: ScreenKind, own: list[Trial], foreign: list[Trial], method: Method, prior: float
) -> CostRow:
    """Predicted from the targets and the pixels used; measured in CPU time, decoding included."""
    predicted = cost_ratio(
        detection=method.paper.detection if kind.is_paper else 1 - method.miss_chance,
        false_pass=method.paper.false_pass if kind.is_paper else method.false_pass,
        prior=prior,
        share_own=fmean(trial.screens[kind].fraction for trial in own),
        share_foreign=fmean(trial.screens[kind].fraction for trial in foreign),
    )
    with_screen = without = 0.0
    for weight, trials in ((prior, own), (1 - prior, foreign)):
        with_screen += weight * fmean(
            each.screens[kind].seconds + each.screens[kind].passed * each.seconds for each in trials
        )
        without += weight * fmean(each.seconds for each in trials)
    return CostRow(kind, predicted, with_screen / without)
