"""What examining a picture found. Cases store these as JSON, so fields are only ever added."""

from collections.abc import Sequence
from enum import StrEnum

from msgspec import Struct

from prnu_core.geometry.placement import Placement
from prnu_core.geometry.transforms import Transform
from prnu_core.matching.regions import RegionMap
from prnu_core.matching.support import Support
from prnu_core.numerics.shapes import Shape
from prnu_core.screening.method import HeaderClass
from prnu_core.video.record import ClipEvidence

METHOD_VERSION = 3
"""Raised by each release that could give a picture another verdict. Scans then test it again."""


class ComparisonKind(StrEnum):
    ORDINARY = "ordinary"
    """A photo as the whole frame, or a clip in the usual modes."""
    KNOWN = "known"
    """In the crop and scale in which another file has matched."""
    DEEP = "deep"


class Stage(StrEnum):
    HEADER = "header"
    SCREEN = "screen"
    FULL_TEST = "full-test"


class Track(Struct, frozen=True):
    """The SPRT's sum after each observation, and its thresholds."""

    sums: tuple[float, ...]
    log_a: float
    log_b: float


class Score(Struct, frozen=True, omit_defaults=True):
    """The full test against one camera."""

    camera_id: int
    pce: float
    transform: Transform
    searched: int = 1
    peak: tuple[tuple[float, ...], ...] = ()
    track: Track | None = None
    pattern_pce: float | None = None
    """The most that a processing pattern could give. None if that was not weighed."""
    drift_pce: float | None = None
    """With drift allowed for. None if that was not tried."""
    regions: RegionMap | None = None
    placement: Placement | None = None
    """What `transform` rounds, for a picture that is not the whole frame."""
    was_known: bool = False
    """Whether that placement was another file's, and not searched for."""
    shares_scene: bool = False
    """Whether it seems to show a still scene that a reference shows too."""
    clip: ClipEvidence | None = None
    support: Support | None = None
    """None if it is short of the threshold, or the fingerprint has no parts to ask."""
    only_in_blur: bool = False
    """Whether it comes from the noise of a synthetic blur, as far as the pixels show that."""
    method_version: int = 0
    geometries: str = ""
    """If `was_known`, a digest of all the placements that were tried."""

    @property
    def kind(self) -> ComparisonKind:
        if self.was_known:
            return ComparisonKind.KNOWN
        is_deep = self.clip.was_deep if self.clip else self.searched > 1
        return ComparisonKind.DEEP if is_deep else ComparisonKind.ORDINARY


class PictureFinding(Struct, frozen=True, omit_defaults=True, kw_only=True):
    reason: str = ""
    """Why it was not tested, or could not be."""
    stage: Stage = Stage.HEADER
    format: str = ""
    frame: Shape | None = None
    compared: bool = False
    downscaled: bool = False
    searchable: bool = False
    """Whether the deep search has anything to try."""
    fraction_examined: float | None = None
    scores: tuple[Score, ...] = ()
    flags: tuple[str, ...] = ()
    is_clip: bool = False
    frame_times: tuple[float, ...] = ()
    """Of a clip's frames that the screen read, in seconds."""
    exif: dict[str, str] = {}
    screened_as: dict[HeaderClass, tuple[int, ...]] = {}
    """The ids of the cameras for which the default screen took it to be of each class."""


def standing(scores: Sequence[Score]) -> tuple[Score, ...]:
    """Of a picture's scores from the oldest on, those that no later comparison has replaced."""
    # A placement that was fitted to this very picture must not pass for another file's.
    fitted = {_alignment(each) for each in scores if not each.was_known}
    latest = {
        (each.camera_id, each.searched > 1 or bool(each.clip), each.was_known): each
        for each in scores
        if not (each.was_known and _alignment(each) in fitted)
    }
    return tuple(latest[key] for key in sorted(latest))


def _alignment(score: Score) -> tuple[int, int, Placement | None]:
    return score.camera_id, score.method_version, score.placement
