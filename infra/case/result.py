"""All that is known of one file's verdict, as the outputs show it."""

from msgspec import Struct

from infra.case.decisions import Standing
from infra.case.verifications import Failure
from infra.evidence.findings import Finding
from prnu_core.examination.findings import METHOD_VERSION, Score
from prnu_core.examination.reasons import Reason
from prnu_core.examination.verdicts import NEEDS_EXAMINER, Judgement, Verdict
from prnu_core.geometry.transforms import Transform
from prnu_core.matching.thresholds import DEFAULT_THRESHOLD, best_pce, search_penalty

UNGUARDED_WARNING = (
    "recorded with no guard against processing patterns, which can make another phone's photos"
    " match. A scan that can read the file tests it again"
)
OUTDATED_WARNING = (
    "recorded with no guard against portrait mode or other models' photos, which can make another"
    " phone's photos match. A scan that can read the file tests it again"
)
RETIRED_WARNING = (
    "decided with a fingerprint that has since been replaced. A scan that can read the file tests"
    " it with the new one"
)
UNCORROBORATED_WARNING = (
    "not corroborated by the references one by one, since the fingerprint has only one, was"
    " imported, or was made by an earlier camsift. A portrait-mode photo or another camera's among"
    " them can make other phones match. To be sure, enrol it again from several ordinary photos"
    " with `camsift enroll --replace`"
)


class Result(Struct, frozen=True, kw_only=True):
    id: int | None = None
    """None for a file that was tested outside any scan."""
    uri: str
    size: int
    verdict: Verdict
    reason: Reason
    stage: str | None = None
    camera: str | None = None
    score: Score | None = None
    """The one that the verdict rests on."""
    is_camera_retired: bool = False
    flags: tuple[str, ...] = ()
    finding: Finding | None = None
    method_version: int | None = None
    superseded: str | None = None
    group: int | None = None
    failed_verification: Failure | None = None
    screened_as: dict[str, str] = {}
    """The class that its header gave it, by the name of each camera that it was screened for."""
    threshold: float = DEFAULT_THRESHOLD
    content: int | None = None
    comparison: int | None = None
    """The ledger's ids of what the file holds, and of the comparison that decided the verdict."""
    decision: Standing | None = None
    hash_sets: dict[str, str] = {}
    """The names of those that hold it, each with the category that it gives, or with ""."""

    @property
    def pce(self) -> float | None:
        return self.score.pce if self.score else None

    @property
    def transform(self) -> Transform | None:
        return self.score.transform if self.score else None

    @property
    def best_pce(self) -> float | None:
        return best_pce(self.score) if self.score else None

    @property
    def needed(self) -> float:
        """The PCE of a match, for a score that was found as this one was."""
        raised = self.threshold + search_penalty(self.score.searched if self.score else 1)
        return float(self.reason.details.get("needed", raised))

    @property
    def rests_on_drift(self) -> bool:
        """Whether the aligned PCE is short of the threshold, and the one with drift is higher."""
        score, threshold = self.score, self.reason.details.get("needed", DEFAULT_THRESHOLD)
        return bool(score and score.pce < min(threshold, best_pce(score)))

    @property
    def distortion(self) -> float | None:
        placement = self.score.placement if self.score else None
        return round(placement.distortion, 5) if placement and any(placement.bend) else None

    @property
    def frame_times(self) -> tuple[float, ...] | None:
        """Of a clip's frames that gave the score, or else of those that the screen read."""
        if self.score and self.score.clip:
            return self.score.clip.times
        return self.finding.frame_times if self.finding and self.finding.is_clip else None

    @property
    def warning(self) -> str | None:
        """It can follow "This result was"."""
        warnings = []
        if failure := self.failed_verification:
            why = "; ".join(failure.differences)
            warnings.append(f"not confirmed by `camsift verify` at {failure.time}: {why}")
        if self.is_camera_retired and self.verdict in NEEDS_EXAMINER and not self.superseded:
            warnings.append(RETIRED_WARNING)
        return ". It was also ".join(filter(None, [*warnings, self.missing_guard])) or None

    @property
    def missing_guard(self) -> str | None:
        score = self.score if self.verdict is Verdict.MATCH else None
        if score is None or score.support:
            return None
        if score.pattern_pce is None:
            return f"{UNGUARDED_WARNING}. It is also {UNCORROBORATED_WARNING}"
        if score.method_version < METHOD_VERSION:
            return f"{OUTDATED_WARNING}. It is also {UNCORROBORATED_WARNING}"
        return UNCORROBORATED_WARNING

    @classmethod
    def of(cls, uri: str, size: int, finding: Finding, judgement: Judgement) -> "Result":
        """For a file that was tested outside any scan."""
        return cls(
            uri=uri,
            size=size,
            verdict=judgement.verdict,
            reason=judgement.reason,
            stage=finding.stage.value,
            camera=judgement.camera,
            score=judgement.score,
            flags=judgement.flags,
            finding=finding,
            method_version=METHOD_VERSION if finding.frame else None,
        )
