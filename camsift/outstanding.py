"""The work that a case still needs, apart from its pending files."""

from infra.case.cameras import Camera
from infra.case.folder import Case
from infra.case.sources import covers


def unscanned_cameras(case: Case) -> list[Camera]:
    """Those that were enrolled after the case's pictures had been tested."""
    last = case.runs.last()
    if last is None or case.is_being_scanned():  # a running scan takes up new cameras
        return []
    return [
        camera
        for camera in case.cameras.in_use()
        # A scan starts by having every picture wait for the cameras that it has not met.
        if camera.id > last.newest_camera and case.census.has_picture_untested_for(camera.id)
    ]


def unfinished_sources(case: Case) -> list[str]:
    """Those whose last scan was cut short, so that some of their files may never have been seen."""
    runs = case.runs.all()
    is_running = runs and not runs[-1].ended and case.is_being_scanned()
    running = runs.pop().sources if is_running else []
    unfinished: list[str] = []
    for run in runs:
        unfinished = _beyond(run.sources, unfinished) + run.sources * (not run.reached_its_end)
    standing = case.sources.standing().values()
    return [each for each in _beyond(running, unfinished) if each in standing]


def _beyond(scanned: list[str], sources: list[str]) -> list[str]:
    return [each for each in sources if not any(covers(other, each) for other in scanned)]
