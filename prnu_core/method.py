"""The settings that decide a result."""

import math
from dataclasses import dataclass, field
from enum import StrEnum

from prnu_core.errors import SettingError
from prnu_core.paper.targets import PaperTargets
from prnu_core.sprt import Thresholds, wald_thresholds

_SEARCH_SHARE = 0.1
"""What a deep search may add to the false-match rate of one aligned comparison."""


class ScreenKind(StrEnum):
    DEFAULT = "default"
    PAPER = "paper"
    PAPER_FIXED = "paper-fixed"
    OFF = "off"

    @property
    def is_paper(self) -> bool:
        return self in (ScreenKind.PAPER, ScreenKind.PAPER_FIXED)


@dataclass(frozen=True)
class Method:
    screen: ScreenKind = ScreenKind.DEFAULT
    threshold: float = 60.0
    """The PCE of a match. Half of it makes a file inconclusive."""
    miss_chance: float = 0.05
    """That the default screen drops a photo whose PCE is just at the threshold."""
    false_pass: float = 0.005
    """That it passes a foreign image on, whatever the number of cameras and rotations."""
    paper: PaperTargets = field(default_factory=PaperTargets)

    def __post_init__(self) -> None:
        if not 0 < self.threshold < math.inf:
            raise SettingError(f"the threshold is {self.threshold:g}: set it above 0")
        self.thresholds()

    def thresholds(self) -> Thresholds:
        if self.screen.is_paper:
            return self.paper.thresholds()
        return wald_thresholds(miss=self.miss_chance, false_pass=self.false_pass)


def search_penalty(searched: int) -> float:
    """How far to raise a PCE threshold for the best of `searched` alignments.

    The Gaussian tail obeys Q(√(t + 2 ln n)) < Q(√t) / n, so this errs on the safe side.
    """
    return 2 * math.log(searched / _SEARCH_SHARE) if searched > 1 else 0.0


def chance_of_match(threshold: float) -> float:
    """That one aligned comparison of unrelated noise reaches this PCE."""
    return math.erfc(math.sqrt(threshold / 2)) / 2


def beyond_pattern(pce: float, pattern_pce: float | None) -> float:
    """The PCE that is left for the sensor. Correlations add up as z, the root of the PCE."""
    if not pattern_pce or pce <= 0:
        return pce
    return max(math.sqrt(pce) - math.sqrt(pattern_pce), 0.0) ** 2
