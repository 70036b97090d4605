"""What examining a file found. The ledger stores these as JSON, so fields are only ever added."""

from enum import StrEnum

from msgspec import Struct, structs

from prnu_core.geometry import Shape, Transform


class Kind(StrEnum):
    IMAGE = "image"
    OTHER = "other"
    UNREADABLE = "unreadable"
    CONTAINER = "container"
    """Recognised, and its members not yet listed."""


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


class Hashes(Struct, frozen=True):
    sha256: str
    sha1: str
    md5: str


class Finding(Struct, frozen=True, omit_defaults=True):
    kind: Kind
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
    hashes: Hashes | None = None
    flags: tuple[str, ...] = ()
    exif: dict[str, str] = {}

    def after(self, earlier: "Finding | None") -> "Finding":
        """Add this to what an earlier test of the file found, for other cameras or settings."""
        if earlier is None or earlier.frame is None:
            return self
        if self.kind is not Kind.IMAGE:
            return structs.replace(earlier, kind=self.kind, reason=self.reason)
        rank = list(Stage).index
        furthest = max(self, earlier, key=lambda finding: rank(finding.stage))
        scores = {(score.camera_id, score.searched > 1): score for score in earlier.scores}
        scores |= {(score.camera_id, score.searched > 1): score for score in self.scores}
        return structs.replace(
            furthest,
            kind=Kind.IMAGE,
            searchable=self.searchable or earlier.searchable,
            scores=tuple(scores[key] for key in sorted(scores)),
            fraction_examined=furthest.fraction_examined or earlier.fraction_examined,
            hashes=self.hashes or earlier.hashes,
        )
