"""The frames of a clip that are tested, and their noise."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prnu_core.decoding.clips.clip import Clip, Frame
from prnu_core.errors import UnreadableError
from prnu_core.noise.periodic import JPEG_GRID, remove_linear_pattern, remove_period
from prnu_core.noise.scenes import outline
from prnu_core.noise.weighting import weighted_residual
from prnu_core.numerics.arrays import Pattern, Weighted

MOST_SAMPLES = 24
_MOST_PIXELS = 60_000_000  # of all the samples together, which bounds the memory
_ENOUGH_SAMPLES = 8  # a clip with fewer key frames gets other frames too
_MOST_DECODED = 9000  # to reach those
_MOST_DECODED_PIXELS = 1800 * 1920 * 1080
_STRIDES = (10, 3, 1)  # the later ones are for ever shorter clips
_MOST_FOLLOWERS = 14
_MOST_BLANKS = 24
_LEAST_NOISY = 0.02  # of a frame's pixels


@dataclass(frozen=True)
class Sample:
    frame: Frame
    residual: Weighted
    is_key: bool

    @cached_property
    def outline(self) -> Pattern:
        return outline(self.frame.luma)

    @cached_property
    def detail(self) -> float:
        """How far a pixel lies from the mean of its two neighbours, on average, in grey levels."""
        rows = self.frame.luma[::4].astype(np.int16)
        return float(np.abs(np.diff(rows, 2)).mean()) / 2


class Samples:
    """Each frame is decoded and denoised once, for any number of cameras."""

    def __init__(self, clip: Clip, on_progress: Callable[[], None]) -> None:
        self.clip = clip
        self._on_progress = on_progress
        self._most = min(max(_MOST_PIXELS // math.prod(clip.shape), 3), MOST_SAMPLES)
        self._keys: list[Sample] = []
        self._blank_keys: list[Frame] = []
        self._unread = self._usable_keys()

    def keys(self) -> Iterator[Sample]:
        for index in range(self._most):
            if index == len(self._keys):
                self._keys += itertools.islice(self._unread, 1)
            if index == len(self._keys):
                return
            yield self._keys[index]

    @cached_property
    def all(self) -> list[Sample]:
        keys, enough = list(self.keys()), min(_ENOUGH_SAMPLES, self._most)
        # A key frame may be black, as in a fade, and the frames that follow it still show a scene.
        starts = [*(each.frame for each in keys), *self._blank_keys][:_ENOUGH_SAMPLES]
        others: list[Sample] = []
        for stride in _STRIDES:
            if len(keys) + len(others) < enough:
                others = [each for key in starts for each in self._after(key, len(starts), stride)]
        return keys + others

    def followers(self, key: Sample) -> Iterator[Sample]:
        """The few frames after this key frame. They are decoded anew at each call."""
        return filter(None, map(self._sample, self.clip.frames_after(key.frame, _MOST_FOLLOWERS)))

    def _after(self, key: Frame, keys: int, stride: int) -> Iterator[Sample]:
        """This key frame's share of the other frames. In a long run they lie further apart."""
        share = max(self._most // keys - 1, 1)
        most = min(_MOST_DECODED_PIXELS // math.prod(self.clip.shape), _MOST_DECODED) // keys
        widening = max(self.clip.count_after(key, most) / (share * _STRIDES[0]), 1)
        frames = self.clip.frames_after(key, most, int(stride * widening))
        return itertools.islice(filter(None, map(self._sample, frames)), share)

    def _usable_keys(self) -> Iterator[Sample]:
        decoded = 0
        frames = self.clip.key_frames(self._on_progress)
        for frame in itertools.islice(frames, self._most + _MOST_BLANKS):
            decoded += 1
            if sample := self._sample(frame, is_key=True):
                yield sample
            elif len(self._blank_keys) < _ENOUGH_SAMPLES:
                self._blank_keys.append(frame)
        if not decoded:
            raise UnreadableError(f"damaged {self.clip.format_name}: none of its frames decode")

    def _sample(self, frame: Frame, *, is_key: bool = False) -> Sample | None:
        self._on_progress()
        if frame.luma.min() == frame.luma.max():
            return None
        residual = weighted_residual(frame.luma)
        if np.count_nonzero(residual) < _LEAST_NOISY * residual.size:
            return None
        return Sample(frame, _without_blocks(residual), is_key)


def _without_blocks(residual: Weighted) -> Weighted:
    """All clips share the codec's grid, and some the lines of interlacing."""
    noise = residual.astype(np.float32)
    remove_linear_pattern(noise)
    remove_period(noise, JPEG_GRID)
    return np.rint(noise, out=noise).astype(np.int16)
