"""All that is drawn and said of the evidence for one result."""

from dataclasses import dataclass

from camsift.explaining.by_reference import ReferenceBar, draw_support
from camsift.explaining.drawings import TrackDrawing, draw_peak, draw_track
from camsift.explaining.region_map import MapDrawing, draw_map
from camsift.explaining.score_scale import ScoreScale, draw_scale
from camsift.explaining.timeline import Timeline, draw_timeline
from infra.case.classic import ClassicScores
from infra.case.folder import Case
from infra.case.result import Result
from prnu_core.matching.thresholds import best_pce


@dataclass(frozen=True)
class Evidence:
    result: Result
    scale: ScoreScale
    searched: int
    track: TrackDrawing | None
    peak: str | None
    map: MapDrawing | None
    classic_pce: float | None
    timeline: Timeline | None
    by_reference: list[ReferenceBar]


class Explainer:
    def __init__(self, case: Case) -> None:
        self._cameras = {camera.id: camera for camera in case.cameras.all()}
        self._classic = ClassicScores(case.folder)

    def evidence(self, result: Result) -> Evidence | None:
        """None for a file that has had no full test."""
        finding, best = result.finding, result.score
        if finding is None or best is None:
            return None
        camera = self._cameras[best.camera_id]
        rivals = sorted(
            (each for each in finding.scores if each.camera_id != camera.id), key=best_pce
        )
        others = {self._name(each.camera_id): best_pce(each) for each in rivals}
        return Evidence(
            result,
            draw_scale(camera.name, best, result.needed, [*others.items()]),
            best.searched,
            draw_track(best.track) if best.track and best.track.sums else None,
            draw_peak(best) if best.peak else None,
            draw_map(best.regions, camera.frame) if best.regions else None,
            self._classic.get(finding, best),
            draw_timeline(best.clip) if best.clip and best.clip.moments else None,
            draw_support(best.support, camera.record) if best.support else [],
        )

    def _name(self, camera_id: int) -> str:
        camera = self._cameras[camera_id]
        return camera.name + " (retired)" * bool(camera.retired) + " (control)" * camera.control
