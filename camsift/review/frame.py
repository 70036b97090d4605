"""Render a page about the case, within what every such page shows."""

from typing import Any

from flask import render_template

from camsift.output.warnings import case_warnings
from infra.case.folder import Case


def render(template: str, case: Case, **values: Any) -> str:
    return render_template(
        template,
        title=case.notes().get("title") or case.folder.resolve().name,
        warnings=case_warnings(case),
        is_writable=case.is_writable,
        **values,
    )
