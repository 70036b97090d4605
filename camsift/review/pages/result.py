"""One result, with all that the case knows of it."""

from flask import Blueprint, abort, flash, render_template, request, session
from flask.typing import ResponseReturnValue

from camsift.explaining.evidence import Explainer
from camsift.review.access import examiner, go_back
from camsift.review.frame import render
from camsift.review.pages.listing import PAGE_SIZE
from camsift.review.query import Query
from camsift.review.site import site
from camsift.searching import why_not_searchable
from infra.case.decisions import Decision, Position, is_same_person
from infra.case.folder import Case
from infra.case.result import Result

pages = Blueprint("result", __name__)

ID = "<int(max=9007199254740992):id_>"


@pages.get(f"/results/{ID}")
def result(id_: int) -> str:
    query = Query.of(request.args)
    with site().cases.reading() as case:
        history = case.results.history_at(id_)
        found = next(iter(case.results.with_ids([id_])), None)
        if found is None:
            uri = case.ledger.uri_of(id_) or abort(404, "No such result.")
            return render("replaced.html", case, uri=uri, history=history)
        return render(
            "result.html",
            case,
            result=found,
            query=query,
            evidence=Explainer(case).evidence(found),
            copies=case.results.copies(found),
            history=history,
            not_searchable=why_not_searchable(case, id_),
            awaits_search=_awaits_search(case, found.uri),
            to_answer=_to_answer(found),
            is_busy=site().is_busy(case),
            **_way_on(case, query, found),
        )


@pages.post(f"/results/{ID}/deep-search")
def deep_search(id_: int) -> ResponseReturnValue:
    name, words = examiner(), ["deep-search", str(id_)]
    with site().cases.writing() as case:
        if refusal := why_not_searchable(case, id_):
            abort(409, f"It cannot have the deep search, because {refusal}.")
        is_scanning = case.is_being_scanned()
        if not is_scanning:
            title = f"The deep search of result {id_}"
            site().jobs.start(title, name, [*words, f"--case={site().cases.folder}"])
        case.reopening.send_to_search([id_])
        case.log(name, ["review", *words], "sent to the deep search")
    if is_scanning:
        flash("It will have the deep search after the work that is running.")
    return go_back()


@pages.get(f"/results/{ID}/deep-search")
def search_progress(id_: int) -> str:
    """What the result's page asks again and again, to learn when it should be loaded anew."""
    with site().cases.reading() as case:
        file = case.ledger.file(id_)
        is_busy = bool(file and _awaits_search(case, file.uri) and site().is_busy(case))
    return render_template("search_progress.html", id=id_, is_busy=is_busy)


def _awaits_search(case: Case, uri: str) -> bool:
    return uri in case.reopening.awaiting_search(case.cameras.newest_id())


def _to_answer(found: Result) -> Decision | None:
    """Another examiner's standing decision, unless this one already holds the same position."""
    positions = found.decision.positions if found.decision else []
    name = session.get("examiner") or ""
    own = {each.position for each in positions if is_same_person(each.examiner, name)}
    return next((each for each in positions if each.position not in {Position.OPEN, *own}), None)


def _way_on(case: Case, query: Query, found: Result) -> dict[str, object]:
    """The neighbours are fixed now, as a decision may take this result out of the filter."""
    ids, index = case.browsing.neighbours(query.selection, query.order, found)
    is_counted = case.browsing.can_sort(query.selection) and index is not None
    before = ids[index - 1] if index else None
    after = next(iter(ids[0 if index is None else index + 1 :]), None)
    start = (index or 0) // PAGE_SIZE * PAGE_SIZE if is_counted else query.start
    return {
        "position": (index + 1, len(ids)) if index is not None and is_counted else None,
        "previous": before and query.address(f"/results/{before}"),
        "next": after and query.address(f"/results/{after}"),
        "list_address": query.address("/results", start=start),
    }
