"""From references to a fingerprint: choose among them, add them up, and keep each one's part."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from prnu_core.enrolment.cleaning import make_fingerprint
from prnu_core.enrolment.combining import EVEN_GAINS, combine
from prnu_core.enrolment.dividing import divide
from prnu_core.enrolment.members import summed_noise
from prnu_core.enrolment.record import EnrolmentRecord
from prnu_core.enrolment.references import Reference
from prnu_core.enrolment.scratch import Scratch, temporary_scratch
from prnu_core.enrolment.selection import Selection, select
from prnu_core.enrolment.survey import read_references
from prnu_core.enrolment.threads import Passes, map_in_order
from prnu_core.enrolment.training import plain_fingerprint
from prnu_core.fingerprint import Fingerprint
from prnu_core.matching.guard import is_pronounced
from prnu_core.noise.repeats import Step
from prnu_core.numerics.arrays import Plane


@dataclass(frozen=True)
class Enrolment:
    fingerprint: Fingerprint
    record: EnrolmentRecord


def enrol_references(
    references: Sequence[Reference], on_progress: Callable[[float], None] = lambda _: None
) -> Enrolment:
    """Raises FingerprintError, with advice, if they do not agree on one fingerprint.

    `on_progress` is told the share of the work that is done.
    """
    passes = Passes(on_progress)
    with temporary_scratch() as scratch:
        chosen = select(*read_references(references, scratch, passes), passes)
        members, steps = chosen.members, chosen.steps
        if len(members) > 1:
            fingerprint, steps = _add_up(scratch, chosen, passes)
        else:
            fingerprint = plain_fingerprint(scratch, members, steps, passes)
        scenes = np.array(list(map_in_order(lambda each: each.outline(scratch), members)))
    record = replace(
        describe_repeats(steps),
        references=tuple(chosen.checks),
        is_weighted=True,
        has_parts=fingerprint.parts is not None,
        was_checked_for_blur=True,
    )
    with_echo = sum(bool(check.pattern_pce) for check in record.used)
    fingerprint = replace(
        fingerprint,
        scenes=scenes,
        models=record.models,
        encoders=record.encoders,
        references_share_pattern=2 * with_echo > len(record.used),
    )
    return Enrolment(fingerprint, record)


def describe_repeats(steps: list[Step]) -> EnrolmentRecord:
    if not steps:
        return EnrolmentRecord()
    clearest = steps[0]
    return EnrolmentRecord(
        structure=round(clearest.correlation, 4), step=(clearest.down, clearest.across)
    )


def _add_up(scratch: Scratch, chosen: Selection, passes: Passes) -> tuple[Fingerprint, list[Step]]:
    """The weighted fingerprint, with its plain estimate and its parts, and its repeating steps."""
    members, steps = chosen.members, chosen.steps
    if is_pronounced(steps):  # the references would agree on that, and not on the sensor's pattern
        total, gains = summed_noise(scratch, members), EVEN_GAINS
    else:
        total, gains = combine(scratch, members, passes)
    was_moved = any(each.drift for each in members)  # which may bring a pattern out
    with ThreadPoolExecutor(1) as beside:
        weighted = beside.submit(make_fingerprint, total, None if was_moved else steps, gains)
        plain = plain_fingerprint(scratch, members, steps, passes)
        fingerprint, cleaning = weighted.result()
    del total
    if cleaning.steps != steps:
        plain = plain_fingerprint(scratch, members, cleaning.steps, passes)

    def summed(places: list[int]) -> Plane:
        return summed_noise(scratch, [members[each] for each in places])

    # The weighted sum has no unit of its own, so it is given the plain estimate's.
    whole = Fingerprint(
        fingerprint.pattern,
        plain.step,
        unfiltered=fingerprint.unfiltered and replace(fingerprint.unfiltered, step=plain.step),
        plain=replace(plain, unfiltered=None),
        parts=divide(chosen.agreement, summed, cleaning),
    )
    return whole, cleaning.steps
