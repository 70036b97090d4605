"""The groups of a case, in words."""

from collections import Counter
from collections.abc import Sequence

from camsift.output.text import counted, printable
from infra.case.cameras import Camera
from infra.case.folder import Case
from infra.case.groups import Group
from infra.case.ungrouped import LEAST_SIDE, Leftovers
from prnu_core.enrolment.record import describe_strength


def describe_models(group: Group) -> str:
    models = Counter(each.model or "none" for each in group.distinct)
    return ", ".join(f"{name} ({count:,})" for name, count in models.most_common())


def describe_dates(group: Group) -> str:
    days = sorted({each.taken[:10].replace(":", "-") for each in group.members if each.taken})
    return " to ".join(dict.fromkeys([days[0], days[-1]])) if days else "none"


def describe_group_strength(group: Group) -> str:
    word = describe_strength(group.median_pce).partition(":")[0]
    return f"{word}, median PCE {group.median_pce:,.0f} against the others"


def describe_ties(group: Group, cameras: Sequence[Camera]) -> list[str]:
    in_use = {each.id: each for each in cameras if not each.retired}
    tied = [each for each in group.ties if each.is_match and each.camera_id in in_use]
    lines = [
        f"Together, its photos match {'the control ' if camera.control else ''}{camera.name}"
        f" (PCE {tie.pce:,.0f}). This is a finding about the set, and changes no file's verdict."
        for tie in tied
        for camera in [in_use[tie.camera_id]]
    ]
    doubt = "It matches more than one camera, so the pattern may not be one sensor's."
    return [*lines, doubt] if len(tied) > 1 else lines


def describe_leftovers(left: Leftovers) -> list[str]:
    kinds = [
        (left.alone, "compared with all the others of their size"),
        (left.in_part, "compared with the groups, and with only some of the other photos"),
        (
            left.unsampled,
            "compared with the groups alone; running `group` again takes more of them",
        ),
        *((count, f"not compared ({reason})") for reason, count in left.left_out),
    ]
    return [
        *(f"In no group: {counted(count, 'photo')} {how}." for count, how in kinds if count),
        f"Photos of different sizes are never compared, nor are clips and pictures under"
        f" {LEAST_SIDE} pixels. Two groups may be one camera.",
    ]


def describe_groups(case: Case) -> str:
    cameras, parts = case.cameras.all(), []
    for group in case.groups.all():
        rows, columns = group.frame
        lines = [
            f"Group {group.id}: {counted(len(group.members), 'photo')} of {columns} x {rows}",
            f"  Distinct pictures: {len(group.distinct):,}",
            f"  Strength: {describe_group_strength(group)}",
            f"  EXIF models: {describe_models(group)}",
            f"  Dates: {describe_dates(group)}",
            *(f"  {each}" for each in describe_ties(group, cameras)),
        ]
        parts.append("\n".join(map(printable, lines)))
    left = case.ungrouped.leftovers()
    notes = "\n".join(describe_leftovers(left)) if left else ""
    return "\n\n".join(filter(None, [*(parts or ["No group was found."]), notes]))
