"""What a PCE must reach, given how it was found."""

import math
from typing import Protocol

DEFAULT_THRESHOLD = 60.0
"""The usual one in the literature, from a test on a million photos (Goljan et al., 2009)."""

_SEARCH_SHARE = 0.1
"""What a deep search may add to the false-match rate of one aligned comparison."""


class Scored(Protocol):
    @property
    def pce(self) -> float: ...

    @property
    def searched(self) -> int: ...

    @property
    def pattern_pce(self) -> float | None: ...


def evidence(score: Scored) -> float:
    """The PCE, less what the size of a search could add to it by chance."""
    return score.pce - search_penalty(score.searched)


def sensor_evidence(score: Scored) -> float:
    """The same, less what a processing pattern could add."""
    return beyond_pattern(score.pce, score.pattern_pce) - search_penalty(score.searched)


def is_match(score: Scored, threshold: float) -> bool:
    return sensor_evidence(score) >= threshold


def search_penalty(searched: int) -> float:
    """How far to raise a PCE threshold for the best of `searched` alignments.

    The Gaussian tail obeys Q(√(t + 2 ln n)) < Q(√t) / n, so this errs on the safe side.
    """
    return 2 * math.log(searched / _SEARCH_SHARE) if searched > 1 else 0.0


def chance_of_match(threshold: float) -> float:
    """That one aligned comparison of unrelated noise reaches this PCE: Q(√threshold)."""
    return math.erfc(math.sqrt(threshold / 2)) / 2


def beyond_pattern(pce: float, pattern_pce: float | None) -> float:
    """The PCE that is left for the sensor. Correlations add up as z, the root of the PCE."""
    if not pattern_pce or pce <= 0:
        return pce
    return max(math.sqrt(pce) - math.sqrt(pattern_pce), 0.0) ** 2
