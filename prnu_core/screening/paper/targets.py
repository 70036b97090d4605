"""The settings of the paper's SPRT, its thresholds and its cost model."""

from dataclasses import dataclass

from prnu_core.errors import SettingError
from prnu_core.screening.sprt import Thresholds, wald_thresholds

SUBSET_SIZE = 1024
MAX_SUBSETS = 256


@dataclass(frozen=True)
class PaperTargets:
    """The defaults are those of the paper's Table 3."""

    detection: float = 0.98
    """P_D*"""
    false_pass: float = 0.3
    """P_F*"""
    weak_share: float = 0.0285
    """p: the chance that a camera's own photo shows no fingerprint."""
    beta: float = 0.65
    null_scale: float = 1.24
    """α₀"""
    null_shape: float = 1.78
    """c₀"""
    subset_size: int = SUBSET_SIZE
    """T"""

    def __post_init__(self) -> None:
        if not 0 <= self.weak_share < 1:
            raise SettingError(f"the weak share p is {self.weak_share:g}: set it in [0, 1)")
        if not (self.null_scale > 0 and self.null_shape > 0):
            raise SettingError("the scale and the shape of H0 must be above 0")
        if self.subset_size < 16:
            raise SettingError(f"the subset size is {self.subset_size}: set it to 16 or more")
        self.thresholds()

    @property
    def detection_bound(self) -> float:
        """The highest P_D* that weak fingerprints leave within reach (section 3.2)."""
        return 1 - self.weak_share * (1 - self.false_pass)

    @property
    def corrected_miss(self) -> float:
        """P_M* of equation (22)."""
        return (self.detection_bound - self.detection) / (1 - self.weak_share)

    def thresholds(self) -> Thresholds:
        if self.corrected_miss <= 0 and self.detection < 1:
            raise SettingError(
                f"a detection target of {self.detection:g} cannot be reached: lower it below"
                f" {self.detection_bound:.5f}, or lower the weak share p below"
                f" {(1 - self.detection) / (1 - self.false_pass):.5f}"
            )
        return wald_thresholds(miss=self.corrected_miss, false_pass=self.false_pass, beta=self.beta)


def cost_ratio(
    *, detection: float, false_pass: float, prior: float, share_own: float, share_foreign: float
) -> float:
    """Equations (24) and (25): the cost of screening first, against full tests for all.

    `prior` is p_H1. The shares are n̄T/M, the mean part of the frame used under H1 and H0.
    """
    return prior * (detection + share_own) + (1 - prior) * (false_pass + share_foreign)
