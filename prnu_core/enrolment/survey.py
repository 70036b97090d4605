"""The first pass: which references belong together, and which way up is each?"""

import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from prnu_core.enrolment.grouping import Group, are_apart, find_copies, find_groups, likeliest_turns
from prnu_core.enrolment.pairs import Pairs, SketchFile, Stored, sketch
from prnu_core.enrolment.record import ReferenceCheck
from prnu_core.enrolment.references import Reference, inspect
from prnu_core.enrolment.threads import map_in_order
from prnu_core.errors import FingerprintError
from prnu_core.matching.guard import has_pronounced_pattern
from prnu_core.numerics.arrays import Pattern, shape_of
from prnu_core.numerics.shapes import Shape

_MAJORITY = 2  # the main group must outnumber all other groups by more than this factor


def survey(references: Sequence[Reference]) -> list[ReferenceCheck]:
    """One check for each reference, with its rotation or the reason to leave it out."""
    checks: list[ReferenceCheck] = []
    stored: dict[int, Stored] = {}
    shapes: dict[int, Shape] = {}
    with tempfile.TemporaryFile() as file:
        sketches = SketchFile(file)
        for index, (check, shape, noise) in enumerate(map_in_order(_sketch, references)):
            checks.append(check)
            if noise is not None:
                stored[index], shapes[index] = sketches.add(noise), shape
        if not stored:
            return checks
        fitting = _keep_commonest_frame(checks, shapes)
        pairs = sketches.pairs([stored[index] for index in fitting])
        sorted_out = _sort_out(
            [checks[index] for index in fitting],
            pairs,
            lambda member: has_pronounced_pattern(sketches.read(stored[fitting[member]])),
        )
    for index, check in zip(fitting, sorted_out, strict=True):
        checks[index] = check
    return checks


def _sketch(reference: Reference) -> tuple[ReferenceCheck, Shape, Pattern | None]:
    check, luma = inspect(reference)
    if luma is None:
        return check, (0, 0), None
    if luma.shape[0] > luma.shape[1]:
        check, luma = replace(check, rotation=90), np.rot90(luma, -1)
    return check, shape_of(luma), sketch(luma)


def _keep_commonest_frame(checks: list[ReferenceCheck], shapes: dict[int, Shape]) -> list[int]:
    counts = Counter(shapes.values())
    frame = max(counts, key=lambda shape: (counts[shape], shape))
    for index, shape in shapes.items():
        if shape != frame:
            reason = f"another size: {shape[1]} x {shape[0]}, not {frame[1]} x {frame[0]}"
            checks[index] = replace(checks[index], left_out=reason)
    return [index for index, shape in shapes.items() if shape == frame]


def _sort_out(
    checks: list[ReferenceCheck], pairs: Pairs, has_pattern: Callable[[int], bool]
) -> list[ReferenceCheck]:
    copies = find_copies(pairs)
    main, *others = find_groups(pairs, [i for i in range(len(checks)) if i not in copies])
    rivals = [
        group for group in others if len(group) > 1 and are_apart(pairs, main, group, has_pattern)
    ]
    if rivals and len(main) <= _MAJORITY * sum(map(len, rivals)):
        raise FingerprintError(_describe_split([main, *rivals], checks))
    # A processing pattern can make two shots as alike as a picture and its recompressed copy.
    copies |= {
        copy: first for copy, first in find_copies(pairs, main).items() if not has_pattern(copy)
    }
    reasons = {copy: f"a duplicate of {checks[first].name}" for copy, first in copies.items()}
    for group in rivals:
        reason = f"one of a group of {len(group)} that does not match the other references"
        reasons |= dict.fromkeys(group, reason)
    rotations = _rotations(checks, pairs, main)
    return [
        replace(check, left_out=reasons[index], rotation=0)
        if index in reasons
        else replace(check, rotation=rotations[index])
        for index, check in enumerate(checks)
    ]


def _rotations(checks: list[ReferenceCheck], pairs: Pairs, main: Group) -> list[int]:
    """The way that most of the main group is stored counts as the sensor's frame.

    One that joined no group gets its likeliest rotation; the leave-one-out test decides on it.
    """
    own = [check.rotation // 90 for check in checks]
    upright = Counter((own[i] + main[i]) % 4 for i in sorted(main)).most_common(1)[0][0]
    turns = [
        main[i] if i in main else likeliest_turns(pairs, main, i, expected=(upright - own[i]) % 4)
        for i in range(len(checks))
    ]
    return [90 * ((own[i] + turns[i] - upright) % 4) for i in range(len(checks))]


def _describe_split(groups: list[Group], checks: list[ReferenceCheck]) -> str:
    listed = "; ".join(
        f"group {number}: " + ", ".join(checks[index].name for index in sorted(group))
        for number, group in enumerate(groups, 1)
    )
    return (
        f"the references fall into {len(groups)} groups that do not match each other (different"
        f" devices, zoom settings or shooting modes); enrol each under its own name: {listed}"
    )
