"""The cameras with their references, and the groups."""

from flask import Blueprint

from camsift.explaining.group_matrix import draw_matrix
from camsift.review.frame import render
from camsift.review.site import site

pages = Blueprint("cameras", __name__)


@pages.get("/cameras")
def cameras() -> str:
    with site().cases.reading() as case:
        return render("cameras.html", case, cameras=case.cameras.all())


@pages.get("/groups")
def groups() -> str:
    with site().cases.reading() as case:
        return render(
            "groups.html",
            case,
            groups=case.groups.all(),
            cameras=case.cameras.all(),
            matrices=[draw_matrix(each) for each in case.groups.correlations()],
            leftovers=case.ungrouped.leftovers(),
        )
