"""Record what examiners decide."""

from flask import Blueprint, abort, flash, request
from flask.typing import ResponseReturnValue

from camsift.output.text import counted, printable
from camsift.review.access import examiner, go_back
from camsift.review.query import whole_number
from camsift.review.site import site
from infra.case.decisions import Position, Subject
from prnu_core.errors import SettingError
from prnu_core.examination.verdicts import Verdict

pages = Blueprint("decisions", __name__)

_LONGEST_NOTE = 4000
_LONGEST_NAME = 80  # in a message, which travels in the cookie
_ANSWERS = {"countersign": "Countersigned", "disagree": "Disagreed on"}
_DONE = {Position.CONFIRMED: "Confirmed", Position.REJECTED: "Rejected", Position.OPEN: "Left open"}


@pages.post("/decisions")
def decide() -> ResponseReturnValue:
    form, name = request.form, examiner()
    choice, note = form["choice"], form.get("note", "").replace("\r\n", "\n").strip()
    if len(note) > _LONGEST_NOTE:
        raise SettingError(f"a note can have {_LONGEST_NOTE:,} characters at most")
    subjects = [_subject(each) for each in form.getlist("subject")]
    if not subjects:
        raise SettingError("select at least one picture to decide on")
    with site().cases.writing() as case:
        if choice in _ANSWERS:
            answered = whole_number(form["answers"], "decision")
            case.decisions.answer(name, answered, agrees=choice == "countersign", note=note)
        elif choice in _DONE:
            case.decisions.decide(name, subjects, Position(choice), note)
        else:
            abort(400, "There is no such decision.")
        now = case.results.with_ids([each.place for each in subjects])
    is_one = len(subjects) == len(now) == 1
    what = (
        now[0].uri.rpartition("/")[2][-_LONGEST_NAME:]
        if is_one
        else counted(len(subjects), "picture")
    )
    flash(f"{_ANSWERS.get(choice) or _DONE[Position(choice)]}: {printable(what)}.")
    standing = {(each.id, each.verdict, each.comparison) for each in now}
    if stale := sum(
        (each.place, each.verdict, each.comparison) not in standing for each in subjects
    ):
        flash(
            f"A scan changed {counted(stale, 'result')} while you were looking. Your decision is on"
            " record, and is out of date.",
            "warning",
        )
        return go_back()
    return go_back("next")


def _subject(text: str) -> Subject:
    place, _, rest = text.partition(" ")
    verdict, _, comparison = rest.partition(" ")
    if verdict not in list(Verdict):
        raise SettingError(f"“{text}” names no result")
    return Subject(
        whole_number(place, "result"), Verdict(verdict), whole_number(comparison, "test")
    )
