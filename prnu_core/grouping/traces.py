"""What is kept of a photo to compare it. It shows the photo's outlines, so it counts as pixels."""

import io
from dataclasses import dataclass

import numpy as np

from prnu_core.decoding.picture import Picture
from prnu_core.enrolment.members import as_stored_noise
from prnu_core.errors import NotComparableError
from prnu_core.matching.guard import has_pronounced_pattern
from prnu_core.noise.scenes import outline
from prnu_core.noise.weighting import weighted_residual
from prnu_core.numerics.arrays import Pattern

_LEAST_NOISY = 0.25  # of the pixels; screenshots and drawings have less, and share what they have


@dataclass(frozen=True)
class Trace:
    """As a landscape."""

    noise: Pattern
    outline: Pattern
    brightness: float

    @classmethod
    def of(cls, picture: Picture) -> "Trace":
        """Raises NotComparableError, with the reason."""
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
        return cls(noise, outline(luma), float(luma.mean()))

    def to_bytes(self) -> bytes:
        file = io.BytesIO()
        np.savez(file, noise=self.noise, outline=self.outline, brightness=self.brightness)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Trace":
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            return cls(arrays["noise"], arrays["outline"], float(arrays["brightness"]))
