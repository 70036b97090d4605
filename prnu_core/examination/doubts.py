"""What can keep a high score from being a match, and what would settle each doubt."""

from collections.abc import Sequence
from dataclasses import dataclass

from prnu_core.decoding.model_names import adds_common_grain, is_other_model
from prnu_core.enrolment.record import EnrolmentRecord
from prnu_core.examination.findings import PictureFinding, Score
from prnu_core.examination.verdicts import OTHER_MODEL_FLAG, PATTERN_FLAG
from prnu_core.matching.thresholds import evidence, sensor_evidence

_MOST_NAMED = 8


@dataclass(frozen=True)
class Doubt:
    flag: str
    words: str
    """They follow the score and "but"."""
    explains_score: bool = False
    """Whether it shows where the score comes from, so that it says nothing against a rival."""


_PATTERN = Doubt(
    PATTERN_FLAG,
    "the photo and the fingerprint share a repeating pattern that comes from processing, not from"
    " the sensor: other phones or cameras may give the same score. To settle it, enrol references"
    " that lack the pattern, such as shots in a RAW or Pro mode",
    explains_score=True,
)
_COMMON_GRAIN = Doubt(
    PATTERN_FLAG,
    "iPhones from the 16 on add the same grain to the photos of every unit, so another such phone"
    " may give the same score. To settle it, compare the score with those of a control camera of"
    " that model, or find other evidence",
)
_SCENE = Doubt(
    "shared-scene",
    "it and a reference seem to show the same still scene, which would correlate whatever camera"
    " took them. To settle it, enrol references of other scenes",
)
_ENROL_AGAIN = "To settle it, enrol the camera again from ordinary photos, with --replace"
_ONLY_IN_BLUR = Doubt(
    "synthetic-blur",
    "it agrees with the fingerprint only where it is blurred, as the portrait-mode photos of"
    f" different phones do. {_ENROL_AGAIN}",
    explains_score=True,
)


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
        doubts.append(_PATTERN)
    if score.shares_scene and not is_reference:
        doubts.append(_SCENE)
    if evidence(score) < threshold:
        return doubts
    # A clip that is a reference gives many of the parts, so none is left to corroborate it.
    if score.support and score.support.rests_on and not (is_reference and score.clip):
        doubts.append(_rests_on_some(score.support.rests_on, record))
    if score.only_in_blur:
        doubts.append(_ONLY_IN_BLUR)
    elif not score.support and (doubt := _portraits_in_fingerprint(finding, record)):
        doubts.append(doubt)
    if is_other_model(model := finding.exif.get("model", ""), record.models):
        doubts.append(_names_other_model(model, record.models))
    if any(map(adds_common_grain, record.models or [model])):
        doubts.append(_COMMON_GRAIN)
    return doubts


def _rests_on_some(places: Sequence[int], record: EnrolmentRecord) -> Doubt:
    used = record.used
    return Doubt(
        "not-corroborated",
        f"it rests on {len(places)} of the {len(used)} references"
        f" ({_listed([used[each].name for each in places])}), and the others do not support it as"
        " they would a sensor's pattern. Those may share a shooting mode or a scene with it, or be"
        " another camera's. To settle it, check their origin, and enrol again without them or with"
        " more references",
        explains_score=True,
    )


def _portraits_in_fingerprint(finding: PictureFinding, record: EnrolmentRecord) -> Doubt | None:
    """Only a portrait can match by their noise, and a copy with no EXIF may be one."""
    is_portrait = "portrait-mode" in finding.flags
    if record.blurred and (is_portrait or "model" not in finding.exif):
        names = _listed([each.name for each in record.blurred])
        words = f"the fingerprint holds portrait-mode photos ({names})"
    elif is_portrait and not record.was_checked_for_blur:
        words = "it is a portrait-mode photo, and the fingerprint may hold others"
    else:
        return None
    return Doubt(
        _ONLY_IN_BLUR.flag, f"{words}, which match other phones' portraits too. {_ENROL_AGAIN}"
    )


def _names_other_model(model: str, known: Sequence[str]) -> Doubt:
    return Doubt(
        OTHER_MODEL_FLAG,
        f"its EXIF names the model {model}, and the references' names {' and '.join(known)}."
        " Either the EXIF was altered, or the two share a pattern that is not the sensor's. To"
        " settle it, establish where its EXIF comes from, or enrol a control camera of that model",
    )


def _listed(uris: Sequence[str]) -> str:
    names = [each.rpartition("/")[2] for each in uris]
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
