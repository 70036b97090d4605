"""The case at a glance, and what could not be tested."""

from typing import Any

from flask import Blueprint, render_template

from camsift.explaining import coverage
from camsift.output.summary import describe_distinct, describe_left_out, describe_state
from camsift.review.frame import render
from camsift.review.site import site
from infra.case.folder import Case

pages = Blueprint("overview", __name__)


@pages.get("/")
def overview() -> str:
    with site().cases.reading() as case:
        return render(
            "overview.html",
            case,
            notes=case.notes().get("notes"),
            cameras=case.cameras.in_use(),
            finds=case.census.count_finds(),
            distinct=describe_distinct(case, only_with_copies=True),
            decided=case.browsing.count_decisions(),
            unopened=case.census.count_unopened(),
            left_out=describe_left_out(case),
            groups=case.groups.all(),
            sources=case.sources.standing(),
            verified=case.verifications.last_time(),
            **activity(case),
        )


@pages.get("/activity")
def live_activity() -> str:
    """The part of a page that its script asks for again and again."""
    with site().cases.reading() as case:
        return render_template("activity.html", is_writable=case.is_writable, **activity(case))


@pages.get("/untested")
def untested() -> str:
    with site().cases.reading() as case:
        return render("untested.html", case, **coverage.untested_files(case))


@pages.get("/log")
def log() -> str:
    with site().cases.reading() as case:
        commands, faults = case.audit.commands(), case.find_alterations()
        return render("log.html", case, commands=commands, faults=faults)


def activity(case: Case) -> dict[str, Any]:
    last = case.runs.last()
    return {
        "counts": case.census.by_verdict(),
        "last_run": last,
        "run_state": last and describe_state(case, last),
        "is_scanning": case.is_being_scanned(),
        "is_busy": site().is_busy(case),
        "job": site().jobs.last,
    }
