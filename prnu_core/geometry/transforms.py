"""How a picture can lie on a sensor."""

import math
from dataclasses import dataclass

from prnu_core.limits import (
    MAX_SCALE,
    MIN_AREA,
    MIN_HALVED_LONG_SIDE,
    MIN_SCALE,
    MIN_SCALED_LONG_SIDE,
    MIN_SIDE,
)
from prnu_core.numerics.shapes import Shape, turned

_ROUNDING = 2.0  # pixels by which resizers miss a frame's aspect ratio
_RAW_MARGIN = 1.03  # RAW developers keep a border that the camera's JPEG lacks
_LEEWAY = 1.01  # so that a picture at the very limit of the deep search is within it


@dataclass(frozen=True)
class Transform:
    """What was done to the sensor's frame to get the picture, in the order of the fields."""

    shift: tuple[int, int] = (0, 0)
    """The picture's corner on the sensor: x, then y, in the sensor's pixels."""
    scale: float = 1.0
    """The picture's pixels for each of the sensor's."""
    mirrored: bool = False
    """Left to right."""
    rotation: int = 0
    """Degrees, anticlockwise."""

    def __str__(self) -> str:
        parts = []
        if self.shift != (0, 0):
            parts.append(f"at x={self.shift[0]} y={self.shift[1]}")
        if self.scale != 1:
            parts.append(f"scaled by {self.scale:.3f}")
        if self.mirrored:
            parts.append("mirrored")
        if self.rotation:
            parts.append(f"turned {self.rotation}°")
        return ", ".join(parts) or "none"


TURNS = tuple(
    Transform(mirrored=mirrored, rotation=rotation)
    for rotation in (0, 90, 180, 270)
    for mirrored in (False, True)
)


def whole_frame_transforms(picture: Shape, frame: Shape, block: Shape = (1, 1)) -> list[Transform]:
    """The quarter turns under which `picture` is all of `frame`, at its own size or downscaled.

    A lossless JPEG rotation can move only whole blocks. Where the frame ends in a part of one,
    that strip is either trimmed off, or left in place, which shifts all the rest.

    No sensor is square, so a square frame is taken to be the middle of a larger picture, as in
    prnu-python's fingerprints.
    """
    transforms = []
    for rotation in (0, 90, 180, 270):
        upright = turned(picture, rotation)
        if upright == frame:
            transforms.append(Transform(rotation=rotation))
            rows, columns = turned(block, rotation)
            x = -(frame[1] % columns) if rotation in (90, 180) else 0
            y = -(frame[0] % rows) if rotation in (180, 270) else 0
            if x or y:
                transforms.append(Transform(shift=(x, y), rotation=rotation))
        elif _is_trimmed(upright, frame):
            transforms.append(Transform(rotation=rotation))
        elif frame[0] == frame[1] <= min(upright):
            x, y = (-((side - frame[0]) // 2) for side in upright[::-1])
            transforms.append(Transform(shift=(x, y), rotation=rotation))
        elif max(picture) >= _least_copy(frame) and _is_reduced(upright, frame):
            transforms.append(Transform(scale=max(picture) / max(frame), rotation=rotation))
    return transforms


def scaled_frame(picture: Shape, frame: Shape, transform: Transform) -> Shape:
    """The size of `frame` in the pixels of a picture that is all of it."""
    return frame if transform.scale == 1 else turned(picture, transform.rotation)


def crop_frames(upright: Shape, frame: Shape) -> list[Shape]:
    """The sizes of the frame from which an `upright` picture may have been cut.

    They are the frame itself, and the frame downscaled until the picture spans its width or
    height, as a 16:9 cut does after a messenger has shrunk it.
    """
    if min(upright) < MIN_SIDE:
        return []
    scale = max(upright[0] / frame[0], upright[1] / frame[1])
    if scale > _RAW_MARGIN:
        return []
    if scale >= 1 or max(upright) < _least_copy(frame):
        return [frame]
    if _is_reduced(upright, frame):
        return [frame, upright]
    return [frame, (round(frame[0] * scale), round(frame[1] * scale))]


def holds_frame(upright: Shape, frame: Shape) -> bool:
    """Whether a fingerprint of this frame could be a part of the picture's."""
    is_inside = frame[0] <= upright[0] and frame[1] <= upright[1]
    return is_inside and max(upright[0] / frame[0], upright[1] / frame[1]) > _RAW_MARGIN


def pitch_range(upright: Shape, frame: Shape, overhang: float = 0) -> tuple[float, float] | None:
    """The sensor's pixels for each of the picture's, if that is a rescaled cut from the frame.

    The picture may stick out of the frame by the share `overhang`.
    """
    fitting = min(frame[0] / upright[0], frame[1] / upright[1]) * (1 + overhang)
    least = max(math.sqrt(MIN_AREA * math.prod(frame) / math.prod(upright)), 1 / MAX_SCALE)
    least, most = least / _LEEWAY, min(fitting, _LEEWAY / MIN_SCALE)
    return (least, most) if least < most and min(upright) >= MIN_SIDE else None


def can_search(picture: Shape, frame: Shape) -> bool:
    """Whether the deep search has anything to try."""
    return any(
        crop_frames(upright, frame) or holds_frame(upright, frame) or pitch_range(upright, frame)
        for upright in (picture, turned(picture, 90))
    )


def explain_misfit(picture: Shape, frames: list[Shape]) -> str:
    """Why `picture` is the whole of none of these frames."""
    size = f"{picture[1]} x {picture[0]}"
    least = min(map(_least_copy, frames), default=0)
    if max(picture) < least:
        return f"{size} is too small: a copy needs {least} pixels on its long side"
    return f"{size} is not an enrolled camera's frame, nor a downscaled copy of one"


def _least_copy(frame: Shape) -> int:
    return min(max(max(frame) // 2, MIN_HALVED_LONG_SIDE), MIN_SCALED_LONG_SIDE, max(frame))


def _is_reduced(upright: Shape, frame: Shape) -> bool:
    scale = max(upright) / max(frame)
    return scale < 1 and all(
        abs(side - scale * whole) <= _ROUNDING for side, whole in zip(upright, frame, strict=True)
    )


def _is_trimmed(upright: Shape, frame: Shape) -> bool:
    return all(
        side in (whole, whole - whole % 8, whole - whole % 16)
        for side, whole in zip(upright, frame, strict=True)
    )
