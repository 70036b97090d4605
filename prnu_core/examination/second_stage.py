"""Which comparisons the second stage makes. Photos and clips follow the same rules."""

from collections.abc import Callable, Sequence

from msgspec import Struct

from prnu_core.examination.findings import ComparisonKind, Score, Track
from prnu_core.matching.thresholds import evidence


class Prospect(Struct, frozen=True, array_like=True):
    """What the first stage found out about one camera."""

    camera_id: int
    passed: bool
    """Whether the screen passed the picture on for this camera."""
    track: Track | None
    control: bool
    was_tested: bool
    """Whether an earlier scan has made the ordinary comparison."""
    fits: bool
    """Whether the ordinary comparison can be made."""
    deep: bool
    geometries: str = ""
    """A digest of the known geometries that fit the picture. Empty if there are none."""


class Handover(Struct, frozen=True):
    """What the first stage hands to the second."""

    prospects: tuple[Prospect, ...]
    comparisons: int = 0
    """The first stage's. They count only if the picture proves to be no copy."""

    @property
    def has_passed(self) -> bool:
        return any(each.passed for each in self.prospects)

    @property
    def is_needed(self) -> bool:
        return any(each.passed or each.deep for each in self.prospects)


Compare = Callable[[Prospect, ComparisonKind], Score | None]


def make_comparisons(
    handover: Handover, on_record: Sequence[Score], threshold: float, compare: Compare
) -> list[Score]:
    """The new scores. `on_record` has this content's, by today's method at this threshold."""
    made: list[Score] = []

    def is_high(camera: Prospect, kind: ComparisonKind) -> bool:
        score = _find(on_record, camera, kind)
        if score is None and (score := compare(camera, kind)):
            made.append(score)
        return score is not None and evidence(score) >= threshold

    def test(camera: Prospect, *, is_due: bool) -> bool:
        return (is_due and camera.fits and is_high(camera, ComparisonKind.ORDINARY)) or (
            bool(camera.geometries) and is_high(camera, ComparisonKind.KNOWN)
        )

    cameras = handover.prospects
    high = [each for each in cameras if each.passed and test(each, is_due=not each.was_tested)]
    for camera in cameras:
        if high and camera.control and not camera.passed:
            # A control that also matches undermines the match, so no screen may hide it.
            test(camera, is_due=True)
        elif not high and camera.deep:
            is_high(camera, ComparisonKind.DEEP)
    return made


def is_all_on_record(handover: Handover, on_record: Sequence[Score], threshold: float) -> bool:
    """Whether the second stage has nothing to compare, as for a copy of a tested picture."""
    missing: list[Prospect] = []
    make_comparisons(handover, on_record, threshold, lambda camera, _: missing.append(camera))
    return not missing


def _find(scores: Sequence[Score], camera: Prospect, kind: ComparisonKind) -> Score | None:
    geometries = camera.geometries if kind is ComparisonKind.KNOWN else ""
    wanted = (camera.camera_id, kind, geometries)
    return next((s for s in scores if (s.camera_id, s.kind, s.geometries) == wanted), None)
