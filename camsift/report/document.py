"""Write the report."""

from collections.abc import Mapping
from pathlib import Path

import jinja2

from camsift.explaining import coverage, templating
from camsift.explaining.evidence import Explainer
from camsift.explaining.group_matrix import draw_matrix
from camsift.output.summary import describe_distinct
from camsift.output.warnings import case_warnings
from camsift.report.thumbnails import draw_thumbnails
from camsift.sources import refuse_writing_inside
from infra.case.database import now
from infra.case.folder import Case
from infra.versions import VERSION
from prnu_core.errors import CamsiftError
from prnu_core.examination.findings import METHOD_VERSION

_LISTED_CONTAINERS = 200
_LISTED_UNKNOWN = 20


def write_report(
    case: Case, path: Path | None, *, notes: Mapping[str, str], thumbnails: bool = False
) -> Path:
    path = path or case.folder / "report.html"
    refuse_writing_inside(path, case.sources.standing().values())
    if path.is_file() and path.suffix.lower() not in (".html", ".htm"):
        raise CamsiftError(f"{path} exists, and is no HTML file: choose another name")
    if case.is_writable:
        for name, text in notes.items():
            case.set_note(name, text)
    with case.snapshot():
        runs = case.runs.all()
        counts = case.results.by_verdict()
        templates = jinja2.Environment(**templating.OPTIONS)
        templating.furnish(templates, Path(__file__).with_name("templates"))
        page = templates.get_template("report.html").stream(
            notes={"title": case.folder.resolve().name, **case.notes(), **notes},
            written=now(),
            version=VERSION,
            warnings=case_warnings(case),
            counts=counts,
            unfinished=case.results.count_unfinished(),
            by_camera=case.results.count_finds(),
            distinct=describe_distinct(case),
            verified=case.verifications.last_time(),
            commands=case.audit.commands(),
            last_hash=case.audit.last_hash(),
            method_version=METHOD_VERSION,
            finds=map(Explainer(case).evidence, case.results.needing_examiner()),
            thumbnails=draw_thumbnails(case) if thumbnails else None,
            groups=case.groups.all(),
            matrices=map(draw_matrix, case.groups.correlations()),
            leftovers=case.ungrouped.leftovers(),
            funnel=coverage.funnel(case),
            untested=coverage.untested(case),
            unopened=case.results.unopened_containers(_LISTED_CONTAINERS),
            unopened_count=case.results.count_unopened(),
            not_understood=case.results.not_understood(_LISTED_UNKNOWN),
            searchable=case.results.count_searchable(case.cameras.newest_id()),
            superseded=case.results.count_superseded_finds(),
            sources=case.sources.standing().values(),
            cameras=case.cameras.all(),
            runs=runs,
            comparisons=sum(run.counts.comparisons for run in runs),
        )
        with path.open("w", encoding="utf-8") as file:
            file.writelines(page)
    return path
