"""What examining a file found. The ledger stores these as JSON, so fields are only ever added."""

from enum import StrEnum

from msgspec import Struct, field, structs

from infra.evidence.keys import Step
from prnu_core.examination.findings import PictureFinding, Stage
from prnu_core.screening.method import HeaderClass, by_class

SKIPPED_CLIP = "a clip, which --no-video skipped"


class Kind(StrEnum):
    IMAGE = "image"
    OTHER = "other"
    UNREADABLE = "unreadable"
    SKIPPED = "skipped"
    HASHED = "hashed"
    """Only its hashes were taken, to be looked up in the hash sets."""
    CONTAINER = "container"
    """Recognised, and its members not yet listed."""


class Hashes(Struct, frozen=True):
    sha256: str
    sha1: str
    md5: str


class Finding(PictureFinding, frozen=True, omit_defaults=True):
    kind: Kind
    hashes: Hashes | None = None
    inner: dict[str, Step] = field(default_factory=dict)
    """The pictures and clips inside a picture, by name. The ledger gives each a place."""

    @classmethod
    def of_picture(cls, found: PictureFinding) -> "Finding":
        return cls(Kind.IMAGE, **structs.asdict(found))

    def after(self, earlier: "Finding | None") -> "Finding":
        """Add its facts to an earlier test's. The hashes and scores belong to the content."""
        if earlier is None or earlier.frame is None:
            return self
        if self.kind is not Kind.IMAGE:
            return structs.replace(earlier, kind=self.kind, reason=self.reason)
        rank = list(Stage).index
        furthest = max(self, earlier, key=lambda finding: rank(finding.stage))
        return structs.replace(
            furthest,
            kind=Kind.IMAGE,
            searchable=self.searchable or earlier.searchable,
            fraction_examined=furthest.fraction_examined or earlier.fraction_examined,
            screened_as=by_class(earlier.class_by_camera | self.class_by_camera),
        )

    @property
    def class_by_camera(self) -> dict[int, HeaderClass]:
        return {each: kind for kind, ids in self.screened_as.items() for each in ids}
