"""A result in sentences that a juror could follow."""

from collections.abc import Sequence

from camsift.explaining import glossary
from infra.case.decisions import Decision, Position, Standing, State
from infra.case.result import Result
from prnu_core.examination.reasons import Code
from prnu_core.examination.verdicts import Verdict

_SCORES_HIGH = "This {thing} scores high against {camera}, but that does not show that it took it. "
_DOUBTS = {
    Code.SEVERAL_CAMERAS: (
        "It scores high against another camera too, so the two may share a pattern."
    ),
    Code.PROCESSING_PATTERN: (
        "The score could come from a pattern that software adds, and that other devices add too."
    ),
    Code.COMMON_GRAIN: ("All phones of this kind add the same grain to their photos."),
    Code.SHARED_SCENE: (
        "It seems to show the same view as a reference photo, which would score with any camera."
    ),
    Code.NOT_CORROBORATED: (
        "Only some of the reference photos agree with it, and a true match agrees with them all."
    ),
    Code.ONLY_IN_BLUR: (
        "It agrees only where a portrait mode has blurred it, as other phones' portraits do too."
    ),
    Code.PORTRAIT_REFERENCES: (
        "The fingerprint was made with portrait-mode photos, which agree with other phones' too."
    ),
    Code.UNCHECKED_REFERENCES: (
        "It is a portrait-mode photo, and the fingerprint may have been made with such photos too."
    ),
    Code.OTHER_MODEL: ("The file itself says that another model of camera took it."),
}
_ONLY_A_CONTROL = (
    "It scores high against a control camera, and against no other. Either that control took it"
    " after all, or the two share a pattern that is not a sensor's."
)
_WHY_INCONCLUSIVE = _DOUBTS | {Code.SHORT_OF_THRESHOLD: "Its score is too low for a match."}
_BY_REASON = {
    Code.REACHES_THRESHOLD: (
        "This {thing} carries the fingerprint of {camera}. Its score is {score}, and a match takes"
        " {needed}."
    ),
    Code.SHORT_OF_THRESHOLD: (
        "This {thing} shows some sign of the fingerprint of {camera}, but too little to call it a"
        " match. Its score is {score}, and a match takes {needed}."
    ),
    **{code: _SCORES_HIGH + words for code, words in _DOUBTS.items()},
}
_BY_VERDICT = {
    Verdict.NOT_DETECTED: (
        "No enrolled camera's fingerprint was found in this {thing}. That does not rule out that"
        " one of them took it."
    ),
    Verdict.NOT_COMPARABLE: "This {thing} could not be tested against any enrolled camera.",
    Verdict.UNREADABLE: "This file could not be read, so nothing is known of its camera.",
    Verdict.NOT_AN_IMAGE: "This file is not itself a picture or a clip.",
    Verdict.PENDING: "This file is still to be tested.",
}
CLASSIC_CAUSES = {
    "drift": (
        "The picture lies a few pixels out of place on the sensor, as when a phone merges several"
        " exposures. camsift allows for that, and the classic method does not."
    ),
    "resized": (
        "The picture has been resized, which removes much of the fingerprint. camsift gives most"
        " weight to what survives, and the classic method does not."
    ),
    "searched": (
        "camsift had to search for the picture's position on the sensor. That raises the threshold,"
        " and the classic method makes less of what remains of the fingerprint."
    ),
    "weak": (
        "The fingerprint is weak in this picture. camsift gives most weight to the parts that can"
        " show it, and the classic method counts all parts alike."
    ),
}
_ANSWERS = {Position.CONFIRMED: "confirmed", Position.REJECTED: "rejected"}


def verdict_sentence(result: Result) -> str:
    if _matches_only_a_control(result):
        return f"{_ONLY_A_CONTROL} The control is “{result.camera}”."
    words = _BY_VERDICT.get(result.verdict) or _BY_REASON[result.reason.code]
    return words.format(
        thing="clip" if result.finding and result.finding.is_clip else "picture",
        camera=f"the camera “{result.camera}”",
        score=score_text(result.best_pce or 0),
        needed=score_text(result.needed),
    )


def why_inconclusive(result: Result) -> tuple[str, str]:
    """A word for the reason, and what it means."""
    if _matches_only_a_control(result):
        return "only-a-control", _ONLY_A_CONTROL
    return result.reason.code.value, _WHY_INCONCLUSIVE[result.reason.code]


def _matches_only_a_control(result: Result) -> bool:
    return "matches-control" in result.flags and "matches-several" not in result.flags


def caution_sentences(result: Result) -> list[tuple[str, str]]:
    """Each flag, with what it means."""
    return [(flag, glossary.FLAGS.get(flag, "")) for flag in result.flags]


def classic_shortfall(result: Result, classic_pce: float | None) -> str | None:
    """The likely cause, among `CLASSIC_CAUSES`, if a match's classic PCE is below its threshold."""
    score = result.score if result.verdict is Verdict.MATCH else None
    if score is None or classic_pce is None or classic_pce >= result.needed:
        return None
    if score.pce < result.needed or "drifted" in result.flags:
        return "drift"
    if score.transform.scale != 1:
        return "resized"
    return "searched" if score.searched > 1 else "weak"


def classic_sentence(result: Result, classic_pce: float | None) -> str:
    """Empty unless the classic PCE falls short."""
    cause = classic_shortfall(result, classic_pce)
    if cause is None:
        return ""
    return (
        f"That falls short of the threshold of {score_text(result.needed)}, so that method alone"
        f" would not call this a match. The likely reason is this. {CLASSIC_CAUSES[cause]}"
    )


def describe_hash_sets(result: Result) -> str:
    return ", ".join(
        f"{name} (category {category})" if category else name
        for name, category in result.hash_sets.items()
    )


def score_text(pce: float) -> str:
    """With a decimal near the threshold, so that a score just short of it does not read as it."""
    return f"{pce:,.0f}" if abs(pce) >= 1000 else f"{pce:.1f}".removesuffix(".0")


def decision_sentence(standing: Standing | None) -> str:
    if standing is None:
        return "No examiner has decided yet."
    if standing.state is State.OUT_OF_DATE:
        acts = (f"{each.examiner} {_verb(each)}" for each in standing.last_of_each)
        return (
            f"Out of date: {' and '.join(acts)} an earlier result, and camsift's result has changed"
            " since."
        )
    if standing.state is State.DISPUTED:
        sides = (
            f"{verb} by {_names([each for each in standing.positions if each.position is side])}"
            for side, verb in _ANSWERS.items()
        )
        return f"Disputed: {', but '.join(sides)}."
    if standing.state is State.OPEN:
        return f"Left open by {_names(standing.agreeing)}."
    first, *others = standing.agreeing
    second = f", and countersigned by {_names(others)}" if others else ""
    return f"{standing.state.capitalize()} by {first.examiner}{second}."


def decision_verb(decision: Decision, standing: Standing) -> str:
    answered = next((each for each in standing.decisions if each.id == decision.answers), None)
    if answered:
        how = "countersigned" if answered.position is decision.position else "disagreed"
        return f"{how}, and so {_ANSWERS[decision.position]}"
    return _verb(decision)


def _verb(decision: Decision) -> str:
    return _ANSWERS.get(decision.position, "left open")


def _names(decisions: Sequence[Decision]) -> str:
    return " and ".join(each.examiner for each in decisions)
