"""Why a file has its verdict. A case stores a code and its details; the words are only here."""

from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Any

from msgspec import Struct

from prnu_core.decoding.signatures import UNKNOWN_FORMAT

_MOST_NAMED = 8


class Code(StrEnum):
    """Cases and outputs hold these values, so they never change."""

    REACHES_THRESHOLD = "reaches-threshold"
    SHORT_OF_THRESHOLD = "short-of-threshold"
    SEVERAL_CAMERAS = "several-cameras"
    PROCESSING_PATTERN = "processing-pattern"
    COMMON_GRAIN = "common-grain"
    SHARED_SCENE = "shared-scene"
    NOT_CORROBORATED = "not-corroborated"
    ONLY_IN_BLUR = "only-in-blur"
    PORTRAIT_REFERENCES = "portrait-references"
    UNCHECKED_REFERENCES = "unchecked-references"
    OTHER_MODEL = "other-model"
    LOW_SCORE = "low-score"
    SCREENED_OUT = "screened-out"
    SCREENED_OUT_AS_COPY = "screened-out-downscaled"
    NO_CAMERA = "no-camera"
    CANNOT_COMPARE = "cannot-compare"
    SKIPPED = "skipped"
    KNOWN_FILE = "known-file"
    DAMAGED = "damaged"
    CANNOT_READ = "cannot-read"
    UNKNOWN_FORMAT = "unknown-format"
    OTHER_CONTENT = "other-content"
    BEING_LISTED = "being-listed"
    DELAYED = "delayed"
    WAITING = "waiting"


_MOSTLY_UNLISTED = (
    "a container ({container}): its files are listed on their own, but make up little of it"
)
_ONLY_A_CONTROL = (
    "it matches {rivals}, and no other camera. Either that control took it after all, or it shares"
    " a pattern with the control that is not a sensor's. To settle it, check where the control and"
    " its references came from"
)
_ENROL_AGAIN = "To settle it, enrol the camera again from ordinary photos, with --replace"
_WORDS = {
    Code.REACHES_THRESHOLD: "{score} reaches the threshold of {needed:.4g}",
    Code.SHORT_OF_THRESHOLD: "some evidence: {score} is short of the threshold of {needed:.4g}",
    Code.SEVERAL_CAMERAS: (
        "it matches {rivals}, so the pattern may be common to a model or an editor, and not one"
        " sensor's{is_clip}"
    ),
    Code.PROCESSING_PATTERN: (
        "{score}, but the photo and the fingerprint share a repeating pattern that comes from"
        " processing, not from the sensor: other phones or cameras may give the same score. To"
        " settle it, enrol references that lack the pattern, such as shots in a RAW or Pro mode"
    ),
    Code.COMMON_GRAIN: (
        "{score}, but iPhones from the 16 on add the same grain to the photos of every unit, so"
        " another such phone may give the same score. To settle it, compare the score with those of"
        " a control camera of that model, or find other evidence"
    ),
    Code.SHARED_SCENE: (
        "{score}, but it and a reference seem to show the same still scene, which would correlate"
        " whatever camera took them. To settle it, enrol references of other scenes"
    ),
    Code.NOT_CORROBORATED: (
        "{score}, but it rests on {some} of the {all} references ({references}), and the others do"
        " not support it as they would a sensor's pattern. Those may share a shooting mode or a"
        " scene with it, or be another camera's. To settle it, check their origin, and enrol again"
        " without them or with more references"
    ),
    Code.ONLY_IN_BLUR: (
        "{score}, but it agrees with the fingerprint only where it is blurred, as the portrait-mode"
        f" photos of different phones do. {_ENROL_AGAIN}"
    ),
    Code.PORTRAIT_REFERENCES: (
        "{score}, but the fingerprint holds portrait-mode photos ({references}), which match other"
        f" phones' portraits too. {_ENROL_AGAIN}"
    ),
    Code.UNCHECKED_REFERENCES: (
        "{score}, but it is a portrait-mode photo, and the fingerprint may hold others, which match"
        f" other phones' portraits too. {_ENROL_AGAIN}"
    ),
    Code.OTHER_MODEL: (
        "{score}, but its EXIF names the model {model}, and the references' names {models}. Either"
        " the EXIF was altered, or the two share a pattern that is not the sensor's. To settle it,"
        " establish where its EXIF comes from, or enrol a control camera of that model"
    ),
    Code.LOW_SCORE: (
        "the full test found no enrolled fingerprint: PCE {pce:.1f} against the threshold of"
        " {needed:.4g}"
    ),
    Code.SCREENED_OUT: "the screen found no enrolled fingerprint",
    Code.SCREENED_OUT_AS_COPY: "the screen found no enrolled fingerprint, as a downscaled copy",
    Code.NO_CAMERA: "no camera is enrolled",
    Code.CANNOT_COMPARE: "{cause}",
    Code.SKIPPED: "{cause}",
    Code.KNOWN_FILE: "not tested, since --skip-known found it in a hash set: {cause}",
    Code.DAMAGED: "damaged {format}: nothing was found, but corrupt data may hide it",
    Code.CANNOT_READ: "{cause}",
    Code.UNKNOWN_FORMAT: UNKNOWN_FORMAT,
    Code.OTHER_CONTENT: "{cause}",
    Code.BEING_LISTED: "a {format}, being listed",
    Code.DELAYED: "{cause}",
    Code.WAITING: "not yet examined",
}


class Reason(Struct, frozen=True):
    code: Code
    details: dict[str, Any] = {}
    """What its words name. With any code, `not_retested` is why a later test could not read the
    file, and `as_written` holds the words of a camsift that stored no codes."""

    def __str__(self) -> str:
        details = self.details
        words = details.get("as_written") or self._template().format_map(
            details | {name: _SPELLED[name](details[name]) for name in details.keys() & _SPELLED}
        )
        cause = details.get("not_retested")
        return words if cause is None else f"{words}; a later test could not read it: {cause}"

    def with_details(self, **details: Any) -> "Reason":
        return Reason(self.code, self.details | details)

    def _template(self) -> str:
        if "container" in self.details:
            return _MOSTLY_UNLISTED
        # One camera that is no control would have been a match.
        return _ONLY_A_CONTROL if len(self.details.get("rivals", ())) == 1 else _WORDS[self.code]


def _spell_score(pces: Sequence[float]) -> str:
    """The aligned PCE comes first. The one with drift follows only if the verdict rests on it."""
    aligned, *with_drift = pces
    if with_drift:
        return f"PCE {with_drift[0]:.1f} with drift allowed for ({aligned:.1f} aligned)"
    return f"PCE {aligned:.1f}"


def _spell_rivals(rivals: Sequence[tuple[str, bool, Sequence[float]]]) -> str:
    return " and ".join(
        f"{'the control ' if is_control else ''}{name} ({_spell_score(pces)})"
        for name, is_control, pces in rivals
    )


def _spell_references(uris: Sequence[str]) -> str:
    names = [each.rpartition("/")[2] for each in uris]
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


_SPELLED: dict[str, Callable[[Any], str]] = {
    "score": _spell_score,
    "rivals": _spell_rivals,
    "references": _spell_references,
    "models": " and ".join,
    "is_clip": lambda is_clip: ", or the clip may be joined from several" if is_clip else "",
}
