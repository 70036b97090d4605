"""The first pass: which references belong together, and which way up is each?"""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, reduce

import numpy as np

from prnu_core.enrolment.grouping import Group, are_apart, find_copies, find_groups, likeliest_turns
from prnu_core.enrolment.members import upright_luma
from prnu_core.enrolment.pairs import Pairs, Sketch, correlate_pairs, sketch, store_sketch
from prnu_core.enrolment.record import ReferenceCheck
from prnu_core.enrolment.references import CLIP_AMONG_PHOTOS, Reference, inspect, inspect_frames
from prnu_core.enrolment.scratch import Scratch, Stored
from prnu_core.enrolment.threads import Passes
from prnu_core.errors import FingerprintError
from prnu_core.geometry.drift.blocks import correlate_blocks
from prnu_core.geometry.drift.search import find_drift
from prnu_core.limits import MIN_SIDE
from prnu_core.matching.guard import has_pronounced_pattern
from prnu_core.numerics.arrays import Luma, Pattern
from prnu_core.numerics.quantising import quantise
from prnu_core.numerics.shapes import Shape

_MAJORITY = 2  # the main group must outnumber all other groups by more than this factor


_Result = tuple[ReferenceCheck, Stored | None]


def survey(
    references: Sequence[Reference], scratch: Scratch, passes: Passes
) -> tuple[list[ReferenceCheck], dict[int, Stored]]:
    """A check for each reference, with its rotation or the reason to leave it out, and its luma."""
    with ThreadPoolExecutor(1) as beside:  # numba takes as long to start as the decoding does
        beside.submit(sketch, np.zeros((MIN_SIDE, MIN_SIDE), np.uint8))
        results = _decode(references, scratch, passes)
    checks = [check for check, _ in results]
    lumas = {index: luma for index, (_, luma) in enumerate(results) if luma}
    if not lumas:
        return checks, {}
    frames = {index: (min(luma.shape), max(luma.shape)) for index, luma in lumas.items()}
    fitting = _keep_commonest_frame(checks, frames)
    with scratch.for_a_while():

        def sketched(index: int) -> Sketch:
            landscape = upright_luma(scratch, lumas[index], checks[index].rotation)
            return store_sketch(scratch, sketch(landscape))

        sketches = list(passes.map(sketched, fitting, until=0.25))
        sorted_out = _sort_out(
            [checks[index] for index in fitting],
            correlate_pairs(scratch, sketches),
            lambda member: scratch.read(sketches[member][0]),
        )
    for index, check in zip(fitting, sorted_out, strict=True):
        checks[index] = check
    return checks, lumas


def _decode(references: Sequence[Reference], scratch: Scratch, passes: Passes) -> list[_Result]:
    """Clips give their frames only where there is no photo."""

    def store(check: ReferenceCheck, luma: Luma | None) -> _Result:
        if luma is None:
            return check, None
        return replace(check, rotation=90 if len(luma) > luma.shape[1] else 0), scratch.add(luma)

    def with_frames(reference: Reference, own: _Result) -> list[_Result]:
        if own[0].left_out != CLIP_AMONG_PHOTOS:
            return [own]
        return [store(*each) for each in inspect_frames(reference)]

    results = list(passes.map(lambda each: store(*inspect(each)), references, until=0.2))
    if any(stored for _, stored in results):
        return results
    return [each for found in map(with_frames, references, results) for each in found]


def _keep_commonest_frame(checks: list[ReferenceCheck], shapes: dict[int, Shape]) -> list[int]:
    counts = Counter(shapes.values())
    frame = max(counts, key=lambda shape: (counts[shape], shape))
    for index, shape in shapes.items():
        if shape != frame:
            reason = f"another size: {shape[1]} x {shape[0]}, not {frame[1]} x {frame[0]}"
            checks[index] = replace(checks[index], left_out=reason)
    return [index for index, shape in shapes.items() if shape == frame]


def _sort_out(
    checks: list[ReferenceCheck], pairs: Pairs, sketch_of: Callable[[int], Pattern]
) -> list[ReferenceCheck]:
    @cache
    def has_pattern(member: int) -> bool:
        return has_pronounced_pattern(sketch_of(member))

    copies = find_copies(pairs)
    main, *others = find_groups(pairs, [i for i in range(len(checks)) if i not in copies])
    rivals = [
        group
        for group in others
        if len(group) > 1
        and are_apart(pairs, main, group, has_pattern)
        and not _agree_with_drift(main, group, pairs.turns, sketch_of)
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


def _agree_with_drift(
    a: Group, b: Group, turns: range, sketch_of: Callable[[int], Pattern]
) -> bool:
    """Two bursts from one phone can each lie on the sensor in their own way."""

    def summed(group: Group) -> Pattern:
        upright = (
            np.rot90(sketch_of(each), -own).astype(np.float32) for each, own in group.items()
        )
        return quantise(np.ascontiguousarray(reduce(np.add, upright)))[0]

    ours, theirs = summed(a), summed(b)
    return any(
        find_drift(correlate_blocks(ours, np.rot90(theirs, each))).is_displaced for each in turns
    )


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
