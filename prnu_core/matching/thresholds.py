"""What a PCE must reach, given how it was found."""

import math
from typing import Protocol

DEFAULT_THRESHOLD = 60.0
"""The usual one in the literature, from a test on a million photos (Goljan et al., 2009)."""

_SEARCH_SHARE = 0.1
"""What a deep search may add to the false-match rate of one aligned comparison."""

DRIFT_SHARE = 0.01
"""The same for the test with drift, at most."""


class Scored(Protocol):
    @property
    def pce(self) -> float: ...

    @property
    def drift_pce(self) -> float | None: ...

    @property
    def searched(self) -> int: ...

    @property
    def pattern_pce(self) -> float | None: ...


def best_pce(score: Scored) -> float:
    """Aligned or with drift. Both are on one scale, so one threshold governs them."""
    return max(score.pce, score.drift_pce) if score.drift_pce else score.pce


def evidence(score: Scored) -> float:
    """The best PCE, less what the size of a search could add to it by chance."""
    return best_pce(score) - search_penalty(score.searched)


def is_noteworthy(score: Scored, threshold: float) -> bool:
    """Whether an examiner will see it, so that it needs its guards, its map and its hashes."""
    return evidence(score) >= threshold / 2


def sensor_evidence(score: Scored) -> float:
    """The `evidence`, less what a processing pattern could add."""
    return beyond_pattern(best_pce(score), score.pattern_pce) - search_penalty(score.searched)


def signed_root(pce: float) -> float:
    """The z of a PCE."""
    return math.copysign(math.sqrt(abs(pce)), pce)


def search_penalty(searched: int) -> float:
    """How far to raise a PCE threshold for the best of `searched` alignments.

    The Gaussian tail obeys Q(√(t + 2 ln n)) < Q(√t) / n, so this errs on the safe side.
    """
    return 2 * math.log(searched / _SEARCH_SHARE) if searched > 1 else 0.0


def drift_pce(log_ratio: float) -> float:
    """A likelihood ratio on the scale of the PCE: the x for which e^(−t) = DRIFT_SHARE · Q(√x).

    Chance reaches a ratio of e^t at most once in e^t. So it reaches any value of this at most a
    hundredth as often as it reaches the same aligned PCE.
    """
    from scipy.special import ndtri_exp  # the quick commands judge, and never load SciPy

    log_chance = -log_ratio - math.log(DRIFT_SHARE)
    return float(ndtri_exp(log_chance)) ** 2 if log_chance < math.log(0.5) else 0.0


def beyond_pattern(pce: float, pattern_pce: float | None) -> float:
    """The PCE that is left for the sensor. Correlations add up as z, the root of the PCE."""
    if not pattern_pce or pce <= 0:
        return pce
    return max(math.sqrt(pce) - math.sqrt(pattern_pce), 0.0) ** 2
