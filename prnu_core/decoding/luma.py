"""From any samples to eight-bit luma."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from prnu_core.numerics.arrays import Luma


def to_luma(image: Image.Image) -> Luma:
    """Eight-bit luma with JPEG's weights, so that a copy in any container gives the same."""
    if image.mode.startswith("I") or image.mode == "F":
        return _to_eight_bits(np.asarray(image))
    if image.mode == "LAB":
        return np.array(image.getchannel("L"))
    image.info.pop("transparency", None)
    return np.array(image.convert("L"))


def _to_eight_bits(samples: NDArray[Any]) -> Luma:
    if samples.dtype.kind == "f":
        samples = np.nan_to_num(samples, posinf=0, neginf=0)
    peak = float(samples.max())
    if samples.dtype.kind == "f" and peak <= 2:
        white = 1.0
    else:  # scientific cameras keep 8 to 12 bits in the low end of 16
        white = next((top for top in (255, 1023, 4095, 65535) if peak <= top), peak)
    scaled = samples.astype(np.float32) * np.float32(255 / white)
    return np.asarray(np.rint(np.clip(scaled, 0, 255)), np.uint8)


def samples_to_luma(samples: NDArray[Any]) -> Luma:
    """From rows × columns, with or without channels. A second or fourth channel is alpha."""
    if samples.ndim == 3:
        samples = samples[:, :, :3] if samples.shape[2] >= 3 else samples[:, :, 0]
    return to_luma(Image.fromarray(_to_eight_bits(samples)))
