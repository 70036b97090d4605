"""One fingerprint in one rotation, and its two sequential tests."""

from dataclasses import dataclass

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.drift.blocks import REACH
from prnu_core.geometry.overlay import Fit
from prnu_core.geometry.transforms import Transform
from prnu_core.screening.sprt import Decision, SequentialTest


@dataclass(frozen=True)
class Comparison:
    fingerprint: Fingerprint
    fit: Fit
    aligned: SequentialTest
    drifted: SequentialTest | None

    @property
    def may_be_trimmed(self) -> bool:
        """A copy that is a few pixels smaller may have been cut and not scaled. The full test then
        finds it with a steep drift, so the screen must allow for that too.
        """
        return isinstance(self.fit, Transform) and 1 - REACH < self.fit.scale < 1

    @property
    def tests(self) -> list[SequentialTest]:
        return [self.aligned, self.drifted] if self.drifted else [self.aligned]

    @property
    def is_open(self) -> bool:
        decisions = self.aligned.decision, self.drifted and self.drifted.decision
        return Decision.UNDECIDED in decisions and Decision.POSITIVE not in decisions

    @property
    def is_positive(self) -> bool:
        return any(test.decision is Decision.POSITIVE for test in self.tests)

    @property
    def looks_for_drift(self) -> bool:
        return bool(self.drifted and self.drifted.is_open)
