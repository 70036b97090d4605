"""Cases to measure on."""

import shutil
import uuid
from dataclasses import replace

import numpy as np

from infra.case.folder import open_case
from prnu_core.enrolment.record import EnrolmentRecord

_SPARED = dict.fromkeys(["plain", "unfiltered", "parts"])


def fresh(template):
    """A copy of a case that has cameras and no files."""
    return shutil.copytree(template, template.with_name(f"run-{uuid.uuid4().hex}"))


def with_fingerprints(folder, fingerprints):
    with open_case(folder, create=True) as case:
        for number, fingerprint in enumerate(fingerprints):
            case.cameras.add(
                f"camera-{number}",
                fingerprint.to_bytes(),
                frame=fingerprint.shape,
                control=False,
                trained=False,
                record=EnrolmentRecord(),
                resembles=[],
            )
    return folder


def other_bodies(fingerprint, count):
    """Rolled copies: fingerprints of the same frame and spectrum that match nothing."""
    rolled = (np.roll(fingerprint.pattern, 48 * number, axis=0) for number in range(1, count + 1))
    return [replace(fingerprint, pattern=each, **_SPARED) for each in rolled]
