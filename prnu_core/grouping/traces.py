"""What is kept of a photo to compare it. It shows the photo's outlines, so it counts as pixels."""

import io
from dataclasses import dataclass

import numpy as np

from prnu_core.decoding.model_names import adds_common_grain
from prnu_core.decoding.picture import Picture
from prnu_core.decoding.portraits import sign_of_synthetic_blur
from prnu_core.enrolment.members import as_stored_noise
from prnu_core.errors import NotComparableError
from prnu_core.matching.guard import has_pronounced_pattern
from prnu_core.matching.synthetic_blur import detail_by_tile, sharpness
from prnu_core.noise.scenes import outline
from prnu_core.noise.weighting import weighted_residual
from prnu_core.numerics.arrays import Pattern, Vector

PORTRAIT = "it has the synthetic blur of a portrait mode, whose noise other phones share"

_LEAST_NOISY = 0.25  # of the pixels; screenshots and drawings have less, and share what they have


@dataclass(frozen=True)
class Trace:
    """As a landscape."""

    noise: Pattern
    outline: Pattern
    brightness: float
    detail: Vector
    """Of each tile, to tell a synthetic blur by."""
    model: str

    @classmethod
    def of(cls, picture: Picture, content: bytes = b"") -> "Trace":
        """`content` is the picture's file. Raises NotComparableError, with the reason."""
        metadata = picture.metadata()
        if sign_of_synthetic_blur(content, metadata):
            raise NotComparableError(PORTRAIT)
        if adds_common_grain(metadata.model):
            raise NotComparableError("its model adds the same grain to the photos of every unit")
        luma = picture.luma
        if picture.damage:
            raise NotComparableError(f"the file is {picture.damage}")
        if luma.shape[0] > luma.shape[1]:
            luma = np.ascontiguousarray(np.rot90(luma, -1))
        residual = weighted_residual(luma)
        if np.count_nonzero(residual) < _LEAST_NOISY * residual.size:
            raise NotComparableError("most of it is blank, black or blown out")
        noise = as_stored_noise(residual)
        if has_pronounced_pattern(noise):
            raise NotComparableError("it carries a processing pattern, which other devices share")
        detail = detail_by_tile(sharpness(luma))
        return cls(noise, outline(luma), float(luma.mean()), detail, metadata.model)

    def to_bytes(self) -> bytes:
        file = io.BytesIO()
        np.savez(file, **vars(self))
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Trace":
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            brightness, model = float(arrays["brightness"]), str(arrays["model"])
            return cls(arrays["noise"], arrays["outline"], brightness, arrays["detail"], model)
