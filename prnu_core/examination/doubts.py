"""What can keep a high score from being a match."""

from dataclasses import dataclass

from prnu_core.decoding.model_names import adds_common_grain, is_other_model
from prnu_core.enrolment.record import EnrolmentRecord
from prnu_core.examination.findings import PictureFinding, Score
from prnu_core.examination.reasons import Code, Reason
from prnu_core.examination.verdicts import OTHER_MODEL_FLAG, PATTERN_FLAG
from prnu_core.matching.thresholds import evidence, sensor_evidence

_BLUR_FLAG = "synthetic-blur"


@dataclass(frozen=True)
class Doubt:
    flag: str
    reason: Reason
    """It lacks the score, which the judge adds."""
    explains_score: bool = False
    """Whether it shows where the score comes from, so that it says nothing against a rival."""


def find_doubts(
    finding: PictureFinding,
    score: Score,
    record: EnrolmentRecord,
    threshold: float,
    *,
    is_reference: bool,
) -> list[Doubt]:
    """The one that says most comes first."""
    doubts = []
    if score.pattern_pce and sensor_evidence(score) < threshold:
        doubts.append(Doubt(PATTERN_FLAG, Reason(Code.PROCESSING_PATTERN), explains_score=True))
    if score.shares_scene and not is_reference:
        doubts.append(Doubt("shared-scene", Reason(Code.SHARED_SCENE)))
    if evidence(score) < threshold:
        return doubts
    # A clip that is a reference gives many of the parts, so none is left to corroborate it.
    if score.support and score.support.rests_on and not (is_reference and score.clip):
        names = [record.used[each].name for each in score.support.rests_on]
        details = {"some": len(names), "all": len(record.used), "references": names}
        reason = Reason(Code.NOT_CORROBORATED, details)
        doubts.append(Doubt("not-corroborated", reason, explains_score=True))
    if score.only_in_blur:
        doubts.append(Doubt(_BLUR_FLAG, Reason(Code.ONLY_IN_BLUR), explains_score=True))
    elif not score.support and (portraits := _portraits_in_fingerprint(finding, record)):
        doubts.append(Doubt(_BLUR_FLAG, portraits))
    if is_other_model(model := finding.exif.get("model", ""), record.models):
        reason = Reason(Code.OTHER_MODEL, {"model": model, "models": record.models})
        doubts.append(Doubt(OTHER_MODEL_FLAG, reason))
    if any(map(adds_common_grain, record.models or [model])):
        doubts.append(Doubt(PATTERN_FLAG, Reason(Code.COMMON_GRAIN)))
    return doubts


def _portraits_in_fingerprint(finding: PictureFinding, record: EnrolmentRecord) -> Reason | None:
    """Only a portrait can match by their noise, and a copy with no EXIF may be one."""
    is_portrait = "portrait-mode" in finding.flags
    if record.blurred and (is_portrait or "model" not in finding.exif):
        names = [each.name for each in record.blurred]
        return Reason(Code.PORTRAIT_REFERENCES, {"references": names})
    if is_portrait and not record.was_checked_for_blur:
        return Reason(Code.UNCHECKED_REFERENCES)
    return None
