"""One fingerprint in one rotation, and its two sequential tests."""

from dataclasses import dataclass

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.overlay import Fit
from prnu_core.screening.sprt import Decision, SequentialTest


@dataclass(frozen=True)
class Comparison:
    fingerprint: Fingerprint
    fit: Fit
    aligned: SequentialTest
    drifted: SequentialTest | None
    is_widest: bool = False
    """Whether its search for drift may take more time, to leave less to chance."""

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
