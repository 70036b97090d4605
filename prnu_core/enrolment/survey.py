"""The first pass: which references belong together, and which way up is each?"""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np

from prnu_core.enrolment.blurred import find_blurred
from prnu_core.enrolment.clustering import Group
from prnu_core.enrolment.grouping import (
    are_apart,
    find_copies,
    find_groups,
    likeliest_turns,
    summed_upright,
)
from prnu_core.enrolment.members import Denoiser, upright_luma
from prnu_core.enrolment.pairs import (
    Pairs,
    Sketch,
    correlate_pairs,
    sketch,
    store_sketch,
)
from prnu_core.enrolment.record import ReferenceCheck
from prnu_core.enrolment.references import (
    CLIP_AMONG_PHOTOS,
    Reference,
    as_blurred,
    inspect,
    inspect_frames,
)
from prnu_core.enrolment.scratch import Scratch, Stored
from prnu_core.enrolment.threads import Passes
from prnu_core.errors import FingerprintError
from prnu_core.geometry.drift.blocks import correlate_blocks
from prnu_core.geometry.drift.search import find_drift
from prnu_core.limits import MIN_SIDE
from prnu_core.matching.guard import has_pronounced_pattern
from prnu_core.matching.synthetic_blur import detail_by_tile, sharpness
from prnu_core.numerics.arrays import Luma, Pattern
from prnu_core.numerics.quantising import quantise
from prnu_core.numerics.shapes import Shape

_MAJORITY = 2  # the main group must outnumber all other groups by more than this factor
_SAME_BRIGHTNESS = 1.0  # grey levels, between a picture and its copy


_Result = tuple[ReferenceCheck, Stored | None]


def read_references(
    references: Sequence[Reference], scratch: Scratch, passes: Passes
) -> tuple[list[ReferenceCheck], Denoiser]:
    """A check for each reference, and the luma of each that nothing rules out by itself."""
    with ThreadPoolExecutor(1) as beside:  # numba takes as long to start as the decoding does
        beside.submit(sketch, np.zeros((MIN_SIDE, MIN_SIDE), np.uint8))
        results = _decode(references, scratch, passes)
    lumas = {index: luma for index, (_, luma) in enumerate(results) if luma}
    return [check for check, _ in results], Denoiser(scratch, lumas)


def survey(
    offered: list[ReferenceCheck], denoiser: Denoiser, passes: Passes
) -> list[ReferenceCheck]:
    """The checks, each with its reference's rotation or with the reason to leave it out."""
    checks, scratch, lumas = list(offered), denoiser.scratch, denoiser.lumas
    frames = {i: (min(y.shape), max(y.shape)) for i, y in lumas.items() if not checks[i].left_out}
    if not frames:
        return checks
    fitting = _keep_commonest_frame(checks, frames)
    members = list(
        passes.map(lambda i: denoiser.member(i, checks[i].rotation), fitting, until=0.35)
    )

    def landscape(member: int) -> Luma:
        return upright_luma(scratch, members[member].luma, members[member].rotation)

    def sketched(member: int) -> Sketch:
        return store_sketch(scratch, sketch(landscape(member)))

    def sketch_of(member: int) -> Pattern:
        return scratch.read(sketches[member][0])

    def blurred_in(group: Group) -> list[int]:
        return find_blurred(
            group,
            lambda member: scratch.read(members[member].noise),
            cache(lambda member: detail_by_tile(sharpness(landscape(member)))),
        )

    def brightness_of(member: int) -> float:
        return float(landscape(member).mean())

    with scratch.for_a_while():
        sketches = list(passes.map(sketched, range(len(fitting)), until=0.4))
        pairs = correlate_pairs(scratch, sketches)
        copies = find_copies(pairs)
        groups = find_groups(pairs, [i for i in range(len(fitting)) if i not in copies])
        blurred = [fitting[member] for group in groups for member in blurred_in(group)]
        if not blurred:
            own = [checks[index] for index in fitting]
            sorted_out = _sort_out(own, pairs, groups, sketch_of, brightness_of)
            by_index = dict(zip(fitting, sorted_out, strict=True))
            return [by_index.get(index, check) for index, check in enumerate(checks)]
    # They may have outvoted the others on the frame, the rotation and the main group.
    sign = "it agrees with others only where it is blurred"
    rest = [as_blurred(each, sign) if i in blurred else each for i, each in enumerate(offered)]
    return survey(rest, denoiser, passes)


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
    checks: list[ReferenceCheck],
    pairs: Pairs,
    groups: list[Group],
    sketch_of: Callable[[int], Pattern],
    brightness_of: Callable[[int], float],
) -> list[ReferenceCheck]:
    @cache
    def has_pattern(member: int) -> bool:
        return has_pronounced_pattern(sketch_of(member))

    main, *others = groups
    rivals = [
        group
        for group in others
        if len(group) > 1
        and are_apart(pairs, main, group, has_pattern)
        and not _agree_with_drift(main, group, pairs.turns, sketch_of)
    ]
    if rivals:
        require_majority([list(each) for each in (main, *rivals)], checks)
    # A processing pattern can make two shots as alike as a picture and its recompressed copy.
    copies = find_copies(pairs) | {
        copy: first
        for copy, first in find_copies(pairs, main).items()
        if abs(brightness_of(copy) - brightness_of(first)) < _SAME_BRIGHTNESS
        and not has_pattern(copy)
    }
    reasons = {copy: f"a duplicate of {checks[first].name}" for copy, first in copies.items()}
    for group in rivals:
        reasons |= dict.fromkeys(group, describe_rival(len(group)))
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
    ours, theirs = (quantise(summed_upright(each, sketch_of))[0] for each in (a, b))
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


def describe_rival(size: int) -> str:
    return f"one of a group of {size} that does not match the other references"


def require_majority(groups: list[list[int]], checks: list[ReferenceCheck]) -> None:
    """Refuse groups that do not match each other, unless the first is a clear majority."""
    if len(groups[0]) > _MAJORITY * sum(map(len, groups[1:])):
        return
    listed = "; ".join(
        f"group {number}: " + ", ".join(checks[index].name for index in sorted(group))
        for number, group in enumerate(groups, 1)
    )
    raise FingerprintError(
        f"the references fall into {len(groups)} groups that do not match each other (different"
        f" devices, zoom settings or shooting modes); enrol each under its own name: {listed}"
    )
