"""Look for portraits among the references of a camera that an earlier camsift enrolled."""

import hashlib
from contextlib import suppress
from dataclasses import replace

from camsift.enrolling import EnrolmentRequest
from infra.case.cameras import Camera
from infra.case.folder import Case
from infra.evidence.stores.registry import is_remote
from prnu_core.enrolment.record import ReferenceCheck
from prnu_core.errors import CamsiftError


def with_references_checked(camera: Camera) -> Camera:
    """Its record says which references are portraits, as far as they still lie where they did."""
    record = camera.record
    if record.was_checked_for_blur or record.imported_from:
        return camera
    answers = {check: _has_blur(check) for check in record.used}
    references = tuple(
        replace(check, has_blur=True) if answers.get(check) else check
        for check in record.references
    )
    is_complete = None not in answers.values()
    return replace(
        camera, record=replace(record, references=references, was_checked_for_blur=is_complete)
    )


def check_earlier_references(case: Case) -> None:
    """And keep what was found, since the references may be gone by the next scan."""
    for camera in case.cameras.in_use():
        if (checked := with_references_checked(camera)) != camera:
            case.cameras.set_record(camera, checked.record)


def _has_blur(check: ReferenceCheck) -> bool | None:
    """None if the file cannot be had. A bucket is left alone, as it may be slow to refuse."""
    from prnu_core.decoding.bytesource import MemoryBytes
    from prnu_core.decoding.formats import open_picture
    from prnu_core.decoding.portraits import sign_of_synthetic_blur

    if check.is_frame:
        return False
    if is_remote(check.name):
        return None
    with suppress(CamsiftError, KeyError):
        request = EnrolmentRequest.gather("any", [check.name.partition("!/")[0]], control=False)
        content = request.read(dict(request.files)[check.name])
        if hashlib.sha256(content).hexdigest() == check.sha256:
            metadata = open_picture(MemoryBytes(content)).metadata()
            return bool(sign_of_synthetic_blur(content, metadata))
    return None
