"""Start a case, enrol a camera, scan and group, by running the commands that do so."""

from urllib.parse import quote, unquote

from flask import Blueprint, abort, redirect, request
from flask.typing import ResponseReturnValue

from camsift.cli.options import method_flags
from camsift.review.access import examiner, go_back
from camsift.review.frame import render
from camsift.review.pages.overview import activity
from camsift.review.site import site
from camsift.scanning import options_of_last_scan
from infra.case.folder import Case, open_case
from infra.case.runs import RunKind
from infra.case.sources import overlap
from infra.errors import InUseError
from prnu_core.errors import SettingError

pages = Blueprint("work", __name__)

_SCAN_FLAGS = ("deep", "carve")


@pages.app_template_filter()
def as_field(place: str) -> str:
    """A form can carry only text, and a folder's name can hold any bytes."""
    return quote(place, errors="surrogateescape")


@pages.get("/work")
def work() -> str:
    roots = site().roots
    typed = request.args.get("typed", "").strip()
    place = typed or _from_field(request.args.get("place", "")) or "".join(roots.all[:1])
    place = place and roots.source(place) if place not in roots.all else place
    children, more = roots.children(place) if place else ([], 0)
    parent = place.rstrip("/").rpartition("/")[0]
    with site().cases.reading() as case:
        return render(
            "work.html",
            case,
            place=place,
            parent=parent if roots.hold(parent) else None,
            children=children,
            more=more,
            has_cameras=bool(case.cameras.in_use()),
            unfinished=_unfinished(case),
            **activity(case),
        )


@pages.post("/work/case")
def start_case() -> ResponseReturnValue:
    name = examiner()
    if not site().roots.all or site().cases.exists:
        abort(409, "The case has been started already.")
    with open_case(site().cases.folder, create=True) as case:
        for field in ("title", "notes"):
            if text := request.form.get(field, "").strip():
                case.set_note(field, text)
        case.log(name, ["review", "start-case"], "completed")
    return redirect("/work", 303)


@pages.post("/work/enrol")
def enrol() -> ResponseReturnValue:
    name = request.form["name"].strip()
    references = site().roots.references(_from_field(request.form["place"]))
    flags = [f"--{each}" for each in ("control", "replace") if each in request.form]
    return _start(f"The enrolment of {name}", "enroll", flags, [name, references])


@pages.post("/work/<any(scan, group):command>")
def search(command: str) -> ResponseReturnValue:
    sources = [site().roots.source(_from_field(each)) for each in request.form.getlist("place")]
    if not sources:
        raise SettingError("choose a folder or a bucket first")
    with site().cases.reading() as case:
        if case.is_being_scanned():
            raise InUseError("another scan of this case is running: wait for it to end")
        # With other settings than the last scan's, every file would be tested again.
        last = options_of_last_scan(case, sources)
    flags = [*method_flags(last.method), *["--keep-old-results"] * last.keep_old_results]
    flags += [f"--exclude={each}" for each in last.exclude]
    flags += [f"--skip-known={each}" for each in last.skip_known]
    flags += ["--no-video"] * (not last.video)
    flags += [f"--{each}" for each in _SCAN_FLAGS if each in request.form]
    title = f"The {'scan' if command == 'scan' else 'grouping'} of {', '.join(sources)}"
    return _start(title, command, flags if command == "scan" else [], sources)


@pages.post("/work/stop")
def stop() -> ResponseReturnValue:
    name = examiner()
    if job := site().jobs.running:
        job.stop()
        with site().cases.writing() as case:
            case.log(name, ["review", "stop", job.title], "completed")
    return go_back()


def _start(title: str, command: str, flags: list[str], arguments: list[str]) -> ResponseReturnValue:
    """The command logs itself under the server's user, so this entry names the examiner."""
    name, words = examiner(), [command, f"--case={site().cases.folder}", *flags, "--", *arguments]
    with site().cases.writing() as case:
        site().jobs.start(title, name, words)
        case.log(name, ["review", "start", *words], "completed")
    return go_back()


def _unfinished(case: Case) -> dict[str, object] | None:
    """What it would take to go on with the last scan or grouping, if that did not reach its end."""
    last = case.runs.last_listing()
    if last is None or last.reached_its_end or not last.sources:
        return None
    # Going on would take the withdrawn files in again.
    withdrawn = [each for each in case.sources.withdrawals() if not each.is_undone]
    for source in last.sources:
        if not site().roots.hold(source) or any(overlap(each.uri, source) for each in withdrawn):
            return None
    is_narrowed = last.settings["deep_path"] or last.settings["deep_min_size"]
    flags = [each for each in _SCAN_FLAGS if last.settings[each]]
    return {
        "command": "group" if last.kind is RunKind.GROUPING else "scan",
        "sources": last.sources,
        "flags": [each for each in flags if not (each == "deep" and is_narrowed)],
    }


def _from_field(text: str) -> str:
    return unquote(text, errors="surrogateescape")
