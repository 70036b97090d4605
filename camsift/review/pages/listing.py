"""The results, as a gallery or a table."""

from flask import Blueprint, flash, request

from camsift.known import check_selection
from camsift.review.frame import render
from camsift.review.query import Query
from camsift.review.site import site
from infra.case.browsing import Order
from infra.case.selection import DECISION_FILTERS
from prnu_core.errors import CamsiftError

pages = Blueprint("listing", __name__)

PAGE_SIZE = 60


@pages.get("/results")
def results() -> str:
    query = Query.of(request.args)
    with site().cases.reading() as case:
        try:
            check_selection(case, query.selection)
        except CamsiftError as error:
            flash(f"Check this filter: {error}.", "warning")
        return render(
            "results.html",
            case,
            query=query,
            page=case.browsing.page(query.selection, query.order, query.start, PAGE_SIZE),
            page_size=PAGE_SIZE,
            orders=list(Order),
            cameras=list(dict.fromkeys(each.name for each in case.cameras.all())),
            decision_filters=DECISION_FILTERS,
            models=case.browsing.models(),
            hash_sets=[each.name for each in case.hash_sets.all()],
            groups=case.groups.numbers(),
            sources=case.sources.standing(),
        )
