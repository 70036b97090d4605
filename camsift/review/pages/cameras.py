"""The cameras with their references, and the groups."""

from flask import Blueprint

from camsift.explaining.group_matrix import draw_matrix
from camsift.review.frame import render
from camsift.review.site import site
from infra.case.runs import RunKind

pages = Blueprint("cameras", __name__)


@pages.get("/cameras")
def cameras() -> str:
    with site().cases.reading() as case:
        return render("cameras.html", case, cameras=case.cameras.all())


@pages.get("/groups")
def groups() -> str:
    with site().cases.reading() as case:
        last = case.runs.last()
        return render(
            "groups.html",
            case,
            is_grouping=last and last.kind is RunKind.GROUPING and case.is_being_scanned(),
            groups=case.groups.all(),
            cameras=case.cameras.all(),
            matrices=[draw_matrix(each) for each in case.groups.correlations()],
            leftovers=case.ungrouped.leftovers(),
        )
