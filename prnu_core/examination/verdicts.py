"""What can be said of a file."""

from enum import StrEnum

from msgspec import Struct

from prnu_core.examination.findings import Score
from prnu_core.examination.reasons import Reason


class Verdict(StrEnum):
    MATCH = "match"
    INCONCLUSIVE = "inconclusive"
    NOT_DETECTED = "not-detected"
    NOT_COMPARABLE = "not-comparable"
    UNREADABLE = "unreadable"
    NOT_AN_IMAGE = "not-an-image"
    PENDING = "pending"


NEEDS_EXAMINER = (Verdict.MATCH, Verdict.INCONCLUSIVE)
PATTERN_FLAG = "processing-pattern"
OTHER_MODEL_FLAG = "other-model"


class Judgement(Struct, frozen=True):
    verdict: Verdict
    reason: Reason
    flags: tuple[str, ...] = ()
    camera: str | None = None
    score: Score | None = None

    @property
    def is_match(self) -> bool:
        return self.verdict is Verdict.MATCH
