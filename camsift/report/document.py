"""Write the report."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from camsift.explaining import coverage
from camsift.explaining.evidence import Explainer
from camsift.explaining.group_matrix import draw_matrix
from camsift.output.summary import describe_distinct
from camsift.output.warnings import case_warnings
from camsift.report.filter_words import describe_filter
from camsift.report.integrity import check_integrity
from camsift.report.listing import Picture, list_pictures, pick
from camsift.report.members import name_groups
from camsift.report.printing.files import Kind, check_destination, write_whole
from camsift.report.printing.rendering import render
from camsift.report.tally import tally
from camsift.report.thumbnails import draw_thumbnails
from infra.case.folder import Case
from infra.case.selection import Selection
from prnu_core.examination.verdicts import NEEDS_EXAMINER

_REPORT = Kind(
    "report",
    "Camera identification",
    Path(__file__).parent / "templates/report.html",
    replaces_any_html=True,
)


def write_report(
    case: Case,
    path: Path,
    *,
    notes: Mapping[str, str],
    thumbnails: bool = False,
    selection: Selection | None = None,
    details: Sequence[int] = (),
) -> str:
    """As HTML or PDF, by the name. `details` are the ids of the results that get a full page.

    The report says that its hash is in the audit log, so the caller logs what this returns.
    """
    check_destination(path, _REPORT, case.sources.ever_scanned().values())
    with case.snapshot():
        all_notes = {"title": case.folder.resolve().name, **case.notes(), **notes}
        values = {
            "notes": all_notes,
            **_findings(case, selection or Selection(), details, thumbnails=thumbnails),
            **_coverage(case),
            **_record(case),
        }
    outcome = write_whole(path, render(_REPORT, path, all_notes["title"], values))
    if case.is_writable:
        for name, text in notes.items():
            case.set_note(name, text)
    return outcome


def _findings(
    case: Case, selection: Selection, details: Sequence[int], *, thumbnails: bool
) -> dict[str, object]:
    pictures, explainer = list_pictures(case, selection), Explainer(case)
    picked = pick(pictures, details)
    return {
        "warnings": case_warnings(case),
        "selection": selection,
        "conditions": describe_filter(selection, case.sources.ever_scanned()),
        "pictures": pictures,
        "tally": tally(pictures),
        "thresholds": _thresholds(case, pictures),
        "picked": {each.result.id: (each, explainer.evidence(each.result)) for each in picked},
        "thumbnails": draw_thumbnails(case, pictures) if thumbnails else None,
        "counts": case.census.by_verdict(),
        "distinct": describe_distinct(case, only_with_copies=True),
        "superseded": case.census.count_superseded_finds(),
        "groups": name_groups(case, selection.group),
        "matrices": [draw_matrix(each) for each in case.groups.correlations()],
        "leftovers": case.ungrouped.leftovers(),
    }


def _thresholds(case: Case, pictures: Sequence[Picture]) -> list[float]:
    """A scan holds every file to its own, but a find that it cannot read keeps an earlier one."""
    last = [run.settings["method"]["threshold"] for run in case.runs.all()[-1:]]
    finds = [each.result for each in pictures if each.result.verdict in NEEDS_EXAMINER]
    return sorted({*last, *(each.threshold for each in finds)})


def _coverage(case: Case) -> dict[str, object]:
    return {
        "unfinished": case.census.count_unfinished(),
        "excluded": case.census.count_excluded(),
        "known": case.census.count_known(),
        "funnel": coverage.funnel(case),
        "screened_out": coverage.count_screened_out(case),
        **coverage.untested_files(case),
    }


def _record(case: Case) -> dict[str, object]:
    runs = case.runs.all()
    return {
        "sources": list(case.sources.standing().values()),
        "withdrawals": case.sources.withdrawals(),
        "withdrawn": case.sources.count_withdrawn(),
        "cameras": case.cameras.all(),
        "runs": runs,
        "comparisons": sum(run.counts.comparisons for run in runs),
        "integrity": check_integrity(case),
        "is_logged": case.is_writable,
    }
