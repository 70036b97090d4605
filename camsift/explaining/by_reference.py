"""A picture of what each reference gives a score, beside what the sensor's pattern would give."""

from dataclasses import dataclass

from prnu_core.enrolment.record import EnrolmentRecord
from prnu_core.matching.support import Support

ROW_HEIGHT, BAR_WIDTH = 12, 110
_LONGEST_NAME = 22
_LEAST_SCALE = 5.0  # standard deviations that fill the width, so that noise stays short


@dataclass(frozen=True)
class ReferenceBar:
    label: str
    names: str
    z: float
    length: int
    expected_length: int
    gives_score_alone: bool


def draw_support(support: Support, record: EnrolmentRecord) -> list[ReferenceBar]:
    used = record.used
    scale = BAR_WIDTH / max(_LEAST_SCALE, *(max(each.z, each.expected) for each in support.parts))
    bars = []
    for part in sorted(support.parts, key=lambda each: -each.z):
        names = [used[place].name.rpartition("/")[2] for place in part.references]
        label = names[0] if len(names) == 1 else f"{names[0]} +{len(names) - 1}"
        bars.append(
            ReferenceBar(
                label if len(label) <= _LONGEST_NAME else f"…{label[1 - _LONGEST_NAME :]}",
                ", ".join(names),
                part.z,
                round(max(part.z, 0) * scale),
                round(max(part.expected, 0) * scale),
                part.references[0] in support.rests_on,
            )
        )
    return bars
