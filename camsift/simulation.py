"""Simulated cameras that follow the paper's model, y = (1 + k) x + n."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from prnu_core.arrays import Luma, Plane
from prnu_core.geometry import Shape


class SimulatedCamera:
    def __init__(
        self, seed: int, shape: Shape, *, strength: float = 0.008, noise: float = 2.0
    ) -> None:
        """`strength` is the standard deviation of k, and `noise` that of n, in grey levels."""
        self.shape = shape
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
        exposed = light * (1 + self.prnu) + self._normal() * np.float32(self._noise)
        return np.asarray(np.rint(np.clip(exposed, 0, 255)), np.uint8)

    def _normal(self) -> Plane:
        return self._random.standard_normal(self.shape, np.float32)


def encode(luma: Luma, format_name: str = "JPEG", **options: object) -> bytes:
    file = io.BytesIO()
    usual = {"quality": 92} if format_name == "JPEG" else {}
    Image.fromarray(luma).save(file, format_name, **(usual | options))
    return file.getvalue()
