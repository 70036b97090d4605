"""An enrolled camera, in words."""

import shlex
from collections.abc import Sequence

from camsift.output.text import counted, printable
from infra.case.cameras import Camera
from prnu_core.enrolment.record import EnrolmentRecord, ReferenceCheck


def describe_origin(camera: Camera) -> str:
    record = camera.record
    if record.imported_from:
        return f"imported from {record.imported_from}"
    text = counted(len(record.used), "flat reference" if record.is_flat else "reference")
    if record.median_pce is None:
        return text
    return f"{text}, median PCE {record.median_pce:,.0f} against each other"


def camera_cautions(camera: Camera, enrolled: Sequence[Camera]) -> list[str]:
    cautions = [
        f"its fingerprint correlates with that of {other.name}: they are one device, or share a"
        " pattern that is not the sensor's"
        for other in enrolled
        if other.id in camera.resembles and not other.retired and not camera.retired
    ]
    if tier := [check for check in camera.record.references if check.in_tier]:
        cautions.append(
            f"{counted(len(tier), 'reference')} agree with each other far more than with the rest,"
            " so they share a pattern that is not the sensor's. They were left out, and the"
            " fingerprint is made and rated without them"
        )
    if camera.record.has_common_grain:
        cautions.append(
            "iPhones from the 16 on add the same grain to the photos of every unit, so no score"
            " against this fingerprint can be a match"
        )
    if fixed := camera.record.of_one_scene:
        cautions.append(
            f"{counted(len(fixed), 'reference')} show the same still scene as another. Its texture"
            " weakens the fingerprint, and another camera's picture of it can score as high as a"
            " match. Shoot references out of focus, and turn the camera between shots"
        )
    if unconfirmed := camera.record.unconfirmed:
        cautions.append(
            f"{counted(len(unconfirmed), 'reference')} could not be confirmed against the others."
            " Check their origin: another camera's photo among them can let that camera match"
        )
    return cautions


def describe_uncorroborated(camera: Camera) -> str:
    """Why its references cannot corroborate a match, and what to do. Empty if they can."""
    record = camera.record
    again = f"`camsift enroll {shlex.quote(camera.name)} REFERENCES --replace`"
    if record.has_parts:
        return ""
    if record.blurred:
        names = ", ".join(check.name.rpartition("/")[2] for check in record.blurred)
        return (
            f"its fingerprint holds portrait-mode photos ({names}), which can make other phones'"
            f" portraits match, and its matches cannot be corroborated. Enrol it again with"
            f" {again}, which leaves them out"
        )
    if record.imported_from:
        cause = "it was imported"
    elif len(record.used) == 1:
        cause = "it has only one reference"
    else:
        cause = "an earlier camsift enrolled it"
    risk = "" if record.was_checked_for_blur else " a portrait-mode photo, or"
    return (
        f"its matches cannot be corroborated, because {cause}. If its references include{risk}"
        " another camera's photo or a pattern that is not the sensor's, other cameras can match."
        f" Enrol it again from several ordinary photos, with {again}"
    )


def describe_pattern(record: EnrolmentRecord) -> str:
    step = f" every {record.step[0]} pixels down and {record.step[1]} across" if record.step else ""
    strength = f" (autocorrelation {record.structure:.3f})" if record.structure else ""
    return (
        f"its fingerprint holds a processing pattern that repeats{step}{strength}. Other phones or"
        " cameras may share it, so a score that it could explain is never a match"
    )


def describe_check(check: ReferenceCheck) -> str:
    if check.left_out:
        return f"left out: {check.left_out}"
    if check.has_blur:
        return "used, though it is a portrait-mode photo"
    if check.shares_scene:
        return "used, not confirmed: it shows the same still scene as another"
    if check.is_masked:
        return f"used, not confirmed: the processing pattern could explain its PCE {check.pce:,.0f}"
    parts = ["used, not confirmed" if check.is_unconfirmed else "used"]
    if check.pce is not None:
        parts.append(f"PCE {check.best_pce:,.0f}")
    if check.drift:
        parts.append(f"moved by up to {counted(check.drift, 'pixel')}")
    if check.rotation:
        parts.append(f"turned back by {check.rotation}°")
    return ", ".join(parts)


def describe_camera(camera: Camera, enrolled: Sequence[Camera], *, in_full: bool = False) -> str:
    role = " (control)" if camera.control else ""
    if camera.retired:
        role += f" (retired {camera.retired})"
    lines = [
        f"{camera.name}{role}: {camera.frame[1]} x {camera.frame[0]}, {describe_origin(camera)}",
        f"  {camera.record.strength}",
        *(f"  note: {each}" for each in [describe_uncorroborated(camera)] if each),
        *(f"  caution: {caution}" for caution in camera_cautions(camera, enrolled)),
        *(
            f"  {check.name}: {describe_check(check)}"
            for check in camera.record.references
            if in_full or check.left_out or check.rotation or check.is_unconfirmed
        ),
    ]
    return "\n".join(map(printable, lines))
