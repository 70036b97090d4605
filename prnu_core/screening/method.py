"""The settings that decide a result."""

import math
from dataclasses import dataclass, field
from enum import StrEnum

from prnu_core.errors import SettingError
from prnu_core.matching.thresholds import DEFAULT_THRESHOLD
from prnu_core.screening.paper.targets import PaperTargets
from prnu_core.screening.sprt import Thresholds, wald_thresholds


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
    threshold: float = DEFAULT_THRESHOLD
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
