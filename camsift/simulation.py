"""Simulated cameras that follow the paper's model, y = (1 + k) x + n."""

import io
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.ndimage
from PIL import Image, ImageDraw, ImageFilter

from prnu_core.numerics.arrays import Luma, Plane
from prnu_core.numerics.shapes import Shape


def processing_pattern(shape: Shape, *steps: tuple[int, int], strength: float) -> Plane:
    """Noise that repeats at one or two steps (down, across), the same on every call."""
    (a, b), (c, d) = steps if len(steps) == 2 else (steps[0], _beyond_frame(steps[0], shape))
    y, x = np.indices(shape)
    area = abs(a * d - b * c)
    # Two pixels lie whole steps apart if they agree in both of these.
    places = (y * d - x * c) % area * area + (x * a - y * b) % area
    distinct, index = np.unique(places, return_inverse=True)
    values = np.random.default_rng(area).standard_normal(distinct.size, np.float32)
    pattern: Plane = values[index] * np.float32(strength)
    return pattern


def _beyond_frame(step: tuple[int, int], shape: Shape) -> tuple[int, int]:
    """A second step that is too long for anything in the frame to repeat by it."""
    length = 3 * max(shape)
    return (0, length) if abs(step[0]) > abs(step[1]) else (length, 0)


class SimulatedCamera:
    def __init__(
        self,
        seed: int,
        shape: Shape,
        *,
        strength: float = 0.008,
        noise: float = 2.0,
        pattern: Plane | None = None,
    ) -> None:
        """`strength` is the standard deviation of k, and `noise` that of n, in grey levels.

        `pattern` is a processing pattern, which multiplies the light as k does.
        """
        self.shape = shape
        self.pattern = pattern
        self._noise = noise
        self._random = np.random.default_rng(seed)
        self.prnu: Plane = self._normal() * np.float32(strength)

    def flat(self) -> Luma:
        return self.shoot(np.full(self.shape, self._random.uniform(140, 200), np.float32))

    def scene(self) -> Luma:
        """Soft light with a few hard shapes."""
        rows, columns = self.shape
        light = self._random.uniform(60, 200, (4, 6)).astype(np.uint8)
        image = Image.fromarray(light).resize((columns, rows), Image.Resampling.BICUBIC)
        draw = ImageDraw.Draw(image)
        for _ in range(12):
            x, y, width, height = self._random.uniform(0, 1, 4) * (
                columns,
                rows,
                columns / 4,
                rows / 4,
            )
            draw.ellipse((x, y, x + width, y + height), fill=int(self._random.integers(20, 235)))
        return self.shoot(np.asarray(image.filter(ImageFilter.BoxBlur(1)), np.float32))

    def shoot(self, light: Plane) -> Luma:
        gain = self.prnu if self.pattern is None else self.prnu + self.pattern
        exposed = light * (1 + gain) + self._normal() * np.float32(self._noise)
        return np.asarray(np.rint(np.clip(exposed, 0, 255)), np.uint8)

    def _normal(self) -> Plane:
        return self._random.standard_normal(self.shape, np.float32)


def drifted(luma: Luma, shift: tuple[float, float], *, turn: float = 0, scale: float = 1) -> Luma:
    """As a phone leaves a fused exposure: shifted (down, across), turned by degrees, and scaled."""
    centre = (np.array(luma.shape) - 1) / 2
    cos, sin = np.cos(np.radians(turn)) / scale, np.sin(np.radians(turn)) / scale
    matrix = np.array([[cos, -sin], [sin, cos]])
    offset = centre - matrix @ (centre + shift)
    moved = scipy.ndimage.affine_transform(luma.astype(np.float32), matrix, offset, mode="mirror")
    return np.asarray(np.rint(np.clip(moved, 0, 255)), np.uint8)


def encode(luma: Luma, format_name: str = "JPEG", **options: object) -> bytes:
    file = io.BytesIO()
    usual = {"quality": 92} if format_name == "JPEG" else {}
    Image.fromarray(luma).save(file, format_name, **(usual | options))
    return file.getvalue()


def encode_clip(
    frames: Iterable[Luma],
    container: str = "mp4",
    codec: str = "libx264",
    *,
    pixels: str = "yuv420p",
    muxing: dict[str, str] | None = None,
    **options: str,
) -> bytes:
    """At 30 frames a second. `options` are the encoder's, by FFmpeg's names."""
    import av  # slow to load

    file = io.BytesIO()
    with av.open(file, "w", format=container, options=muxing) as output:
        stream: Any = output.add_stream(codec, rate=30, options=options)
        stream.pix_fmt = pixels
        for number, luma in enumerate(frames):
            if not number:
                stream.height, stream.width = luma.shape
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(luma), format="gray")
            frame = frame.reformat(
                format=pixels,
                src_color_range="JPEG",
                dst_color_range="JPEG" if "j" in pixels else "MPEG",
            )
            frame.pts = number
            output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
    return file.getvalue()


def filmed(
    luma: Luma, size: Shape, *, width: float = 1, shift: tuple[float, float] = (0, 0)
) -> Luma:
    """A video mode's frame: a centred cut of this share of the `width`, scaled to `size`.

    `shift` moves the cut down and across, in the frame's pixels, as stabilisation does.
    """
    pitch = width * luma.shape[1] / size[1]
    margin = int(pitch * max(map(abs, shift))) + 2
    top, left = (
        (side - pitch * own) / 2 + pitch * by + margin
        for side, own, by in zip(luma.shape, size, shift, strict=True)
    )
    box = (left, top, left + pitch * size[1], top + pitch * size[0])
    padded = Image.fromarray(np.pad(luma, margin, "reflect"))
    return np.asarray(padded.resize(size[::-1], Image.Resampling.BICUBIC, box))
