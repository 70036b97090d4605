"""From a frame that FFmpeg decoded to eight-bit luma with JPEG's weights and range."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Luma
from prnu_core.numerics.shapes import Area

_JPEG_WEIGHTS = (0.299, 0.114)
# Of red and of blue in Y, by the matrix numbers of ITU-T H.273. 2 is "unspecified".
_WEIGHTS = {
    1: (0.2126, 0.0722),
    2: _JPEG_WEIGHTS,
    4: (0.30, 0.11),
    5: _JPEG_WEIGHTS,
    6: _JPEG_WEIGHTS,
    7: (0.212, 0.087),
    9: (0.2627, 0.0593),
}
_JPEG_MATRIX = 6
_FULL_RANGE = 2  # FFmpeg's AVCOL_RANGE_JPEG


@dataclass(frozen=True)
class Colours:
    matrix: int
    is_full_range: bool


def is_ycbcr(colours: Colours) -> bool:
    return colours.matrix in _WEIGHTS


def coded_luma(frame: Any) -> Luma:
    """Y as it was coded, in the full range. A video's colours are too coarse to add anything."""
    return frame_luma(frame, Colours(_JPEG_MATRIX, frame.color_range == _FULL_RANGE))


def frame_luma(frame: Any, colours: Colours | None = None) -> Luma:
    """The frame's luma as a JPEG would have it. `colours` overrule the frame's own."""
    colours = colours or Colours(frame.colorspace, frame.color_range == _FULL_RANGE)
    layout = frame.format
    has_own_plane = layout.is_planar or len(layout.components) == 1
    if layout.is_rgb or layout.has_palette or layout.is_big_endian or not has_own_plane:
        converted: Luma = frame.to_ndarray(format="gray")
        return converted
    bits = layout.components[0].bits
    y = _samples(frame.planes[0], bits)
    weights = _WEIGHTS.get(colours.matrix, _JPEG_WEIGHTS)
    has_jpeg_weights = weights == _JPEG_WEIGHTS or len(frame.planes) < 3
    if bits == 8 and colours.is_full_range and has_jpeg_weights:
        return y
    if colours.is_full_range:
        black, luma_span, chroma_span = 0, 2**bits - 1, 2**bits - 1
    else:
        black, luma_span, chroma_span = (each << (bits - 8) for each in (16, 219, 224))
    luma = (y - np.float32(black)) * np.float32(255 / luma_span) + np.float32(0.5)
    if not has_jpeg_weights:
        blue, red = (
            _samples(each, bits) - np.float32(1 << (bits - 1)) for each in frame.planes[1:3]
        )
        of_blue, of_red = (np.float32(255 * each / chroma_span) for each in _reweighting(*weights))
        luma += _enlarged(of_blue * blue + of_red * red, luma.shape)
    return np.clip(luma, 0, 255, out=luma).astype(np.uint8)  # type: ignore[no-any-return]


def is_unfinished(frame: Any, visible: Area | None = None) -> bool:
    """Damage can end an HEVC slice early with no error, and the rest is what the buffer held.

    That must have been zeros, as in a new decoder. No picture has 0 in both colour planes, which
    would be a green beyond what a screen can show. But phones fill a tile with just that beyond the
    picture's edge, so only what is `visible` counts.
    """
    if len(frame.planes) < 3 or frame.format.is_rgb:
        return False
    visible = visible or Area(0, 0, frame.height, frame.width)
    bits, chroma = frame.format.components[0].bits, frame.planes[1]
    down, across = round(frame.height / chroma.height), round(frame.width / chroma.width)
    rows = slice(visible.top // down, (visible.top + visible.rows) // down)
    column = max((visible.left + visible.columns) // across - 1, 0)
    blue, red = (_samples(each, bits)[rows, column] for each in frame.planes[1:3])
    return not (blue | red).all()


def _samples(plane: Any, bits: int) -> NDArray[Any]:
    kind = np.dtype(np.uint8 if bits <= 8 else "<u2")
    rows = np.frombuffer(plane, kind).reshape(plane.height, -1)
    return rows[:, : plane.width]


def _reweighting(red: float, blue: float) -> tuple[float, float]:
    """What Cb and Cr add to a Y of these weights, to give JPEG's."""
    green_ratio = (1 - sum(_JPEG_WEIGHTS)) / (1 - red - blue)
    return (
        2 * (1 - blue) * (_JPEG_WEIGHTS[1] - blue * green_ratio),
        2 * (1 - red) * (_JPEG_WEIGHTS[0] - red * green_ratio),
    )


def _enlarged(chroma: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    for axis in (1, 0):
        chroma = chroma.repeat(round(shape[axis] / chroma.shape[axis]), axis)
    return chroma[: shape[0], : shape[1]]
