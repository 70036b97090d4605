"""The tests' results, rounded to the records that cases store."""

from prnu_core.examination.findings import METHOD_VERSION, Score, Track
from prnu_core.matching.full_test import Correlation
from prnu_core.screening.sprt import SequentialTest


def as_track(test: SequentialTest) -> Track:
    sums = tuple(round(value, 2) for value in test.track)
    return Track(sums, round(test.thresholds.log_a, 3), round(test.thresholds.log_b, 3))


def as_score(camera_id: int, found: Correlation, track: Track | None) -> Score:
    peak = tuple(tuple(round(value, 1) for value in row) for row in found.surface.tolist())
    return Score(
        camera_id,
        round(found.pce, 2),
        found.transform,
        found.searched,
        peak,
        track,
        pattern_pce=found.pattern_pce and round(found.pattern_pce, 2),
        drift_pce=found.drift_pce and round(found.drift_pce, 2),
        regions=found.regions,
        placement=found.placement,
        support=found.support,
        only_in_blur=found.only_in_blur,
        method_version=METHOD_VERSION,
    )
