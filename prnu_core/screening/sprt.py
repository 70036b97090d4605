"""Wald's sequential probability ratio test: the one engine behind every screen."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from prnu_core.errors import SettingError


class Decision(StrEnum):
    POSITIVE = "positive"
    NEGATIVE = "negative"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Thresholds:
    """The logarithms of A and B in equations (16) to (18)."""

    log_a: float
    log_b: float

    def shared_by(self, comparisons: int) -> "Thresholds":
        """Raise A so that this many comparisons together keep the false-pass target of one."""
        return Thresholds(self.log_a + math.log(comparisons), self.log_b)


def wald_thresholds(*, miss: float, false_pass: float, beta: float = 1.0) -> Thresholds:
    """Equation (19), with A and B both multiplied by `beta` as in section 3.2."""
    if not (miss > 0 and false_pass > 0 and miss + false_pass < 1):
        raise SettingError(
            f"the chances of a miss ({miss:g}) and of a false pass ({false_pass:g}) must be"
            " above 0 and add up to less than 1: lower one of them"
        )
    least_beta = false_pass / (1 - miss)
    if not least_beta < beta <= 1:
        raise SettingError(f"beta is {beta:g}: set it above {least_beta:.4g} and to at most 1")
    return Thresholds(
        log_a=math.log(beta * (1 - miss) / false_pass),
        log_b=math.log(beta * miss / (1 - false_pass)),
    )


class SequentialTest:
    """Sums log-likelihood ratios until the sum crosses a threshold."""

    def __init__(self, thresholds: Thresholds) -> None:
        self.thresholds = thresholds
        self.decision = Decision.UNDECIDED
        self.log_ratio = 0.0
        self.track: list[float] = []
        """The sum after each observation."""

    @property
    def is_open(self) -> bool:
        return self.decision is Decision.UNDECIDED

    def observe(self, log_ratio: float) -> None:
        self.log_ratio += log_ratio
        self.track.append(self.log_ratio)
        if self.log_ratio >= self.thresholds.log_a:
            self.decision = Decision.POSITIVE
        elif self.log_ratio <= self.thresholds.log_b:
            self.decision = Decision.NEGATIVE

    def reach(self, log_ratio: float) -> None:
        """Add the observation that brings the sum to this value."""
        self.observe(log_ratio - self.log_ratio)

    def observe_until_decided(self, log_ratios: Iterable[float]) -> None:
        """Equation (20): take observations until one decides, or none is left."""
        for log_ratio in log_ratios:
            self.observe(log_ratio)
            if not self.is_open:
                return
