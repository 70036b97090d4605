"""The settings that decide a result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from prnu_core.errors import SettingError
from prnu_core.matching.thresholds import DEFAULT_THRESHOLD
from prnu_core.screening.paper.targets import PaperTargets
from prnu_core.screening.sprt import Thresholds, wald_thresholds

_OWN_MODELS_MISSES = 1 / 500  # of the miss chance


class ScreenKind(StrEnum):
    DEFAULT = "default"
    PAPER = "paper"
    PAPER_FIXED = "paper-fixed"
    OFF = "off"

    @property
    def is_paper(self) -> bool:
        return self in (ScreenKind.PAPER, ScreenKind.PAPER_FIXED)


class HeaderClass(StrEnum):
    """What a file's header says of it, for one camera."""

    OWN_MODEL = "own-model"
    UNKNOWN = "unknown"
    OTHER_MODEL = "other-model"
    """An intact original of another model, by its EXIF and its encoder alike."""


def by_class(classes: Mapping[int, HeaderClass]) -> dict[HeaderClass, tuple[int, ...]]:
    """From each camera's id and class. This form is the shorter, and is stored for every file."""
    ids = {kind: tuple(each for each in classes if classes[each] is kind) for kind in HeaderClass}
    return {kind: own for kind, own in ids.items() if own}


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
    sorts_by_header: bool = True
    """Without that, the default screen takes every file to be of the class `UNKNOWN`."""

    def __post_init__(self) -> None:
        if not 0 < self.threshold < math.inf:
            raise SettingError(f"the threshold is {self.threshold:g}: set it above 0")
        self.thresholds()

    def thresholds(self, kind: HeaderClass = HeaderClass.UNKNOWN) -> Thresholds:
        if self.screen.is_paper:
            return self.paper.thresholds()
        share = _OWN_MODELS_MISSES if kind is HeaderClass.OWN_MODEL else 1
        return wald_thresholds(miss=share * self.miss_chance, false_pass=self.false_pass)
