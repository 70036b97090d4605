"""What became of every file, and why some could not be tested."""

import re
from dataclasses import dataclass

from infra.case.folder import Case
from infra.evidence.containers.base import LISTED_APART
from prnu_core.examination.findings import Stage
from prnu_core.examination.verdicts import Verdict

_FIGURES = re.compile(r"\b\d[\d,]*( x \d+)?\b(?! (?:pixels|megapixels|GiB|MiB|containers))")
_MOST_REASONS = 60
_LISTED_CONTAINERS, _LISTED_UNKNOWN = 200, 20


@dataclass(frozen=True)
class FunnelStep:
    name: str
    files: int
    exits: list[tuple[Verdict, int]]
    """The files that went no further, by verdict."""


def funnel(case: Case) -> list[FunnelStep]:
    counts = case.census.by_stage()
    left = sum(counts.values())
    steps = []
    for stage, name in (
        ("", "Files found"),
        (Stage.HEADER, "Examined"),
        (Stage.SCREEN, "Images that fit a camera"),
        (Stage.FULL_TEST, "Given the full test"),
    ):
        exits = [
            (verdict, counts[verdict, stage]) for verdict in Verdict if (verdict, stage) in counts
        ]
        steps.append(FunnelStep(name, left, exits))
        left -= sum(files for _, files in exits)
    return steps


def count_screened_out(case: Case) -> int:
    return case.census.by_stage().get((Verdict.NOT_DETECTED, Stage.SCREEN), 0)


@dataclass
class Untested:
    verdict: Verdict
    files: int
    reason: str
    example: str


def untested_files(case: Case) -> dict[str, object]:
    """The values for the template of that name."""
    return {
        "untested": _untested(case),
        "unopened": list(case.results.unopened_containers(_LISTED_CONTAINERS)),
        "unopened_count": case.census.count_unopened(),
        "not_understood": case.results.not_understood(_LISTED_UNKNOWN),
        "searchable": case.census.count_searchable(case.cameras.newest_id()),
    }


def _untested(case: Case) -> list[Untested]:
    """Reasons that differ only in their figures are one, so that a million files give few rows."""
    groups: dict[tuple[Verdict, str], Untested] = {}
    for verdict, coded, files, example in case.census.untested():
        reason = str(coded)
        if verdict is Verdict.NOT_AN_IMAGE and reason.endswith(LISTED_APART):
            continue
        key = (verdict, _FIGURES.sub("#", reason))
        if key not in groups and len(groups) >= _MOST_REASONS:
            key, reason = (verdict, ""), "other reasons"
        groups.setdefault(key, Untested(verdict, 0, reason, example)).files += files
    order = list(Verdict).index
    return sorted(groups.values(), key=lambda group: (order(group.verdict), -group.files))
