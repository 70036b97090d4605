"""Bring a fingerprint that is in no case before the judge: the library's, a group's, a trial's."""

from dataclasses import dataclass

from msgspec.structs import replace

from prnu_core.enrolment.record import EnrolmentRecord, ReferenceCheck
from prnu_core.examination.findings import PictureFinding, Score
from prnu_core.examination.judge import Judge
from prnu_core.examination.verdicts import Judgement
from prnu_core.fingerprint import Fingerprint
from prnu_core.numerics.shapes import Shape


@dataclass(frozen=True)
class UnenrolledCamera:
    id: int
    frame: Shape
    record: EnrolmentRecord
    name: str = "the camera"
    control: bool = False
    resembles: frozenset[int] = frozenset()

    @classmethod
    def of(cls, id_: int, fingerprint: Fingerprint) -> "UnenrolledCamera":
        """With as much of a record as the fingerprint holds. Its references have only numbers."""
        parts, models = fingerprint.parts, fingerprint.models or ("",)
        count = sum(len(each.references) for each in parts.listed) if parts else len(models)
        references = tuple(
            ReferenceCheck(f"number {place + 1}", "", model=models[place % len(models)])
            for place in range(count)
        )
        return cls(id_, fingerprint.shape, EnrolmentRecord(references))


def judge_alone(
    finding: PictureFinding, score: Score, fingerprint: Fingerprint, threshold: float
) -> Judgement:
    """The verdict that a scan would give, were this the only camera."""
    camera = UnenrolledCamera.of(score.camera_id, fingerprint)
    return Judge([camera], threshold)(replace(finding, compared=True, scores=(score,)))
