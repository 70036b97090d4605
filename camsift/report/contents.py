"""Gather what the report says about the matches, the funnel and the untested."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from camsift.report.by_reference import ReferenceBar, draw_support
from camsift.report.drawings import TrackDrawing, draw_peak, draw_track
from camsift.report.region_map import MapDrawing, draw_map
from camsift.report.timeline import Timeline, draw_timeline
from infra.case.classic import ClassicScores
from infra.case.folder import Case
from infra.case.results import Result
from prnu_core.examination.findings import Stage
from prnu_core.examination.verdicts import Verdict
from prnu_core.matching.thresholds import best_pce

_FIGURES = re.compile(r"\b\d[\d,]*( x \d+)?\b(?! (?:pixels|megapixels|GiB|MiB|containers))")
_MOST_REASONS = 60


@dataclass(frozen=True)
class Find:
    result: Result
    others: list[tuple[str, float]]
    """The PCE against each other camera that it had the full test with."""
    searched: int
    track: TrackDrawing | None
    peak: str
    map: MapDrawing | None
    classic_pce: float | None
    timeline: Timeline | None
    by_reference: list[ReferenceBar]


def finds(case: Case) -> Iterator[Find]:
    cameras = {camera.id: camera for camera in case.cameras.all()}
    names = {
        id_: f"{camera.name} (retired)" if camera.retired else camera.name
        for id_, camera in cameras.items()
    }
    classic = ClassicScores(case.folder)
    for result in case.results.needing_examiner():
        finding, best = result.finding, result.score
        assert finding is not None
        assert best is not None
        others = [
            (names[each.camera_id], best_pce(each))
            for each in finding.scores
            if each.camera_id != best.camera_id
        ]
        track = draw_track(best.track) if best.track and best.track.sums else None
        drawn = draw_map(best.regions, cameras[best.camera_id].frame) if best.regions else None
        yield Find(
            result,
            others,
            best.searched,
            track,
            draw_peak(best),
            drawn,
            classic.get(finding, best),
            draw_timeline(best.clip) if best.clip else None,
            draw_support(best.support, cameras[best.camera_id].record) if best.support else [],
        )


@dataclass(frozen=True)
class FunnelStep:
    name: str
    files: int
    exits: list[tuple[Verdict, int]]
    """The files that went no further, by verdict."""


def funnel(case: Case) -> list[FunnelStep]:
    counts = case.results.by_stage()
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


@dataclass
class Untested:
    verdict: Verdict
    files: int
    reason: str
    example: str


def untested(case: Case) -> list[Untested]:
    """Reasons that differ only in their figures are one, so that a million files give few rows."""
    groups: dict[tuple[Verdict, str], Untested] = {}
    for verdict, coded, files, example in case.results.untested():
        reason = str(coded)
        key = (verdict, _FIGURES.sub("#", reason))
        if key not in groups and len(groups) >= _MOST_REASONS:
            key, reason = (verdict, ""), "other reasons"
        groups.setdefault(key, Untested(verdict, 0, reason, example)).files += files
    order = list(Verdict).index
    return sorted(groups.values(), key=lambda group: (order(group.verdict), -group.files))
