"""The picture under examination, with all that is worked out once for any number of cameras."""

from functools import cached_property

import numpy as np

from prnu_core.decoding.picture import ArrayPicture, Picture
from prnu_core.errors import NotComparableError
from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.transforms import Transform, whole_frame_transforms
from prnu_core.noise.wavelet import wavelet_residual
from prnu_core.noise.weighting import weigh
from prnu_core.numerics.arrays import Plane, Weighted
from prnu_core.numerics.shapes import Shape

_MIN_NOISY_PIXELS = 4096  # fewer could not reach the threshold with any real sensor


class QuestionedPhoto:
    def __init__(self, picture: Picture) -> None:
        self.picture = picture
        self.shape = picture.shape
        self._transforms: dict[Shape, list[Transform]] = {}
        self._unweighted: Plane | None = None

    @classmethod
    def of_residual(cls, residual: Weighted) -> "QuestionedPhoto":
        """For noise that is no single picture's, such as the sum of a clip's frames."""
        photo = cls(ArrayPicture(np.broadcast_to(np.uint8(0), residual.shape)))
        photo.residual = residual
        return photo

    def transforms(self, frame: Shape) -> list[Transform]:
        """The transforms under which the picture is the whole of this frame."""
        if frame not in self._transforms:
            self._transforms[frame] = whole_frame_transforms(self.shape, frame, self.picture.block)
        return self._transforms[frame]

    def unweighted(self) -> Plane:
        """The plain wavelet residual. It is large, so it is kept only once it is asked for."""
        if self._unweighted is None:
            self._unweighted = wavelet_residual(self.picture.luma)
        return self._unweighted

    @cached_property
    def residual(self) -> Weighted:
        """The whole frame's weighted residual. Rows that a truncated file has lost are 0."""
        luma = self.picture.luma
        unweighted = wavelet_residual(luma) if self._unweighted is None else self._unweighted
        residual = weigh(unweighted, luma)
        if np.count_nonzero(residual) < _MIN_NOISY_PIXELS:
            raise NotComparableError("no signal: the picture is blank, black or blown out")
        lost = self.shape[0] - len(residual)
        return np.pad(residual, ((0, lost), (0, 0))) if lost else residual

    def upright(self, transform: Transform) -> Weighted:
        """The residual with the rotation and the mirroring taken back."""
        return np.ascontiguousarray(to_sensor(self.residual, transform))
