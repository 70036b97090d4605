"""Start the deep search, once every file has had the ordinary test."""

import structlog
from msgspec.structs import replace

from infra.case.cameras import Camera
from infra.case.criteria import DeepChoice, RunCriteria
from infra.case.folder import Case
from prnu_core.geometry.deep.space import estimate_seconds

_log = structlog.get_logger(__name__)


def start_deep_search(
    case: Case, cameras: list[Camera], criteria: RunCriteria, choice: DeepChoice, slots: int
) -> RunCriteria | None:
    """Set the chosen files waiting. Returns the criteria to send them by, if there are any."""
    waiting = case.reopening.for_search(criteria.newest_camera, choice)
    if not waiting:
        return None
    seconds = sum(
        count * estimate_seconds(frame, camera.frame)
        for (frame, searched_to), count in waiting.items()
        for camera in cameras
        if camera.id > searched_to
    )
    files = sum(waiting.values())
    estimate = _in_words(seconds / min(max(slots, 1), files))
    _log.info("starting the deep search", files=files, estimate=f"about {estimate}")
    return replace(criteria, deep=choice)


def _in_words(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"
