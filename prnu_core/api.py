"""The public functions. They take paths, a file's bytes, or eight-bit luma."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.formats import open_picture
from prnu_core.decoding.picture import ArrayPicture, Picture
from prnu_core.enrolment.enrol import enrol_references
from prnu_core.enrolment.references import Reference
from prnu_core.errors import NotComparableError, UnreadableError
from prnu_core.examination.examination import Examination
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.transforms import Transform, explain_misfit
from prnu_core.numerics.arrays import Luma
from prnu_core.screening.method import Method

Photo = str | os.PathLike[str] | bytes | Luma

_cache = PatternCache()


@dataclass(frozen=True, kw_only=True)
class EnrolResult:
    fingerprint: Fingerprint
    left_out: dict[str, str]
    """The reason for each reference that was not used, by its path."""


@dataclass(frozen=True, kw_only=True)
class ScreenResult:
    passed: bool
    """Positive or undecided: worth the full test. It is no evidence of a match."""
    fraction_examined: float


@dataclass(frozen=True, kw_only=True)
class FullTestResult:
    pce: float
    transform: Transform
    pattern_pce: float = 0.0
    """The PCE that a processing pattern, common to other devices, could give this photo."""
    drift_pce: float = 0.0
    """The evidence with regions allowed to lie a few pixels off, on the scale of the PCE."""
    is_match: bool = False
    """Whether a scan would call it a match, were this its only camera."""
    reason: str = ""
    """Why it is one, or is none, in words."""


def enrol(references: Iterable[str | os.PathLike[str]]) -> EnrolResult:
    """Make a fingerprint from these files, and check it against each of them."""
    made = enrol_references([Reference(str(path), Path(path).read_bytes) for path in references])
    left_out = {check.name: check.left_out for check in made.record.references if check.left_out}
    return EnrolResult(fingerprint=made.fingerprint, left_out=left_out)


def screen(
    photo: Photo, fingerprint: Fingerprint, *, miss_chance: float = Method.miss_chance
) -> ScreenResult:
    """Run the default screen. `miss_chance` is that of dropping a photo whose PCE is just 60."""
    picture = _open(photo)
    screening = Examination(picture, Method(miss_chance=miss_chance), _cache).screen([fingerprint])
    if not screening.tests[0]:
        raise NotComparableError(explain_misfit(picture.shape, [fingerprint.shape]))
    return ScreenResult(passed=screening.passed(0), fraction_examined=screening.fraction_examined)


def full_test(
    photo: Photo, fingerprint: Fingerprint, *, threshold: float = Method.threshold
) -> FullTestResult:
    """The signed whole-frame PCE in the best quarter turn. Decide by `is_match`, not by `pce`."""
    examination = Examination(_open(photo), Method(threshold=threshold), _cache)
    found = examination.correlate(fingerprint)
    judgement = examination.judge(fingerprint, found)
    return FullTestResult(
        pce=found.pce,
        transform=found.transform,
        pattern_pce=found.pattern_pce or 0.0,
        drift_pce=found.drift_pce or 0.0,
        is_match=judgement.is_match,
        reason=str(judgement.reason),
    )


def _open(photo: Photo) -> Picture:
    if isinstance(photo, np.ndarray):
        if photo.ndim != 2 or photo.dtype != np.uint8:
            raise UnreadableError(f"luma is a 2-D uint8 array, not {photo.dtype} {photo.shape}")
        return ArrayPicture(np.array(photo, order="C"))
    return open_picture(
        MemoryBytes(photo if isinstance(photo, bytes) else Path(photo).read_bytes())
    )
