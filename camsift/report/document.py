"""Write the report."""

import math
import shlex
from collections.abc import Mapping
from pathlib import Path

import jinja2
from markupsafe import Markup

from camsift.output import audit as audit_text
from camsift.output import groups as group_text
from camsift.output.cameras import (
    camera_cautions,
    describe_check,
    describe_origin,
    describe_pattern,
    describe_uncorroborated,
)
from camsift.output.summary import describe_distinct
from camsift.output.text import counted, printable
from camsift.output.warnings import case_warnings
from camsift.report import (
    by_reference,
    contents,
    drawings,
    error_rate,
    glossary,
    groups,
    region_map,
)
from camsift.report.thumbnails import draw_thumbnails
from camsift.sources import refuse_writing_inside
from infra.case.database import now
from infra.case.folder import Case
from infra.versions import VERSION
from prnu_core.errors import CamsiftError
from prnu_core.examination.findings import METHOD_VERSION
from prnu_core.examination.verdicts import Verdict

_LISTED_CONTAINERS = 200
_LISTED_UNKNOWN = 20


def write_report(
    case: Case, path: Path | None, *, notes: Mapping[str, str], thumbnails: bool = False
) -> Path:
    path = path or case.folder / "report.html"
    refuse_writing_inside(path, case.ledger.sources().values())
    if path.is_file() and path.suffix.lower() not in (".html", ".htm"):
        raise CamsiftError(f"{path} exists, and is no HTML file: choose another name")
    if case.is_writable:
        for name, text in notes.items():
            case.set_note(name, text)
    with case.snapshot():
        runs = case.runs.all()
        counts = case.results.by_verdict()
        page = _template().stream(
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
            finds=contents.finds(case),
            thumbnails=draw_thumbnails(case) if thumbnails else None,
            groups=case.groups.all(),
            matrices=map(groups.draw_matrix, case.groups.correlations()),
            leftovers=case.ungrouped.leftovers(),
            funnel=contents.funnel(case),
            untested=contents.untested(case),
            unopened=case.results.unopened_containers(_LISTED_CONTAINERS),
            unopened_count=case.results.count_unopened(),
            not_understood=case.results.not_understood(_LISTED_UNKNOWN),
            searchable=case.results.count_searchable(case.cameras.newest_id()),
            superseded=case.results.count_superseded_finds(),
            sources=case.ledger.sources().values(),
            cameras=case.cameras.all(),
            runs=runs,
            comparisons=sum(run.counts.comparisons for run in runs),
        )
        with path.open("w", encoding="utf-8") as file:
            file.writelines(page)
    return path


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    environment.filters |= {"number": "{:,}".format, "counted": counted, "command": shlex.join}
    environment.filters |= {"name": printable, "magnitude": _magnitude}
    environment.globals |= {
        "Verdict": Verdict,
        "glossary": glossary,
        "drawings": drawings,
        "audit_text": audit_text,
        "group_text": group_text,
        "matrix_side": groups.SIDE,
        "map_colours": region_map.COLOURS,
        "camera_cautions": camera_cautions,
        "describe_uncorroborated": describe_uncorroborated,
        "by_reference": by_reference,
        "error_rate": error_rate,
        "describe_check": describe_check,
        "describe_origin": describe_origin,
        "describe_pattern": describe_pattern,
    }
    return environment.get_template("report.html")


def _magnitude(count: int) -> str:
    return f"{count:,}" if count < 10**9 else f"about 10^{round(math.log10(count))}"


def _as_text(value: object) -> object:
    is_text = isinstance(value, str) and not isinstance(value, Markup)
    return printable(str(value), keep="\n") if is_text else value
