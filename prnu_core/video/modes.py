"""Correlate a frame in many video modes, each a cut and a scale, and at every small shift."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.placement import Placement
from prnu_core.geometry.warping import pattern_under
from prnu_core.limits import MAX_CLIP_PITCH, MAX_SCALE, MIN_SIDE
from prnu_core.numerics.arrays import Plane, Vector, Weighted
from prnu_core.numerics.block_spectra import Blocks, PackedBlocks
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.quantising import quantise
from prnu_core.numerics.resampling import resize
from prnu_core.numerics.shapes import Area, Shape, turned

NARROWEST_CUT = 0.72
"""Of the widest. Stabilisation takes a margin of a tenth to a fifth."""

_SHAKE = 1 / 120  # of the long side: 16 pixels in 1,920
_LEAST_SHAKE = 14
_SMALL_BLOCK, _LARGE_BLOCK = 96, 480
_SCALES_A_BASE = 0.03  # within ±1.5%, a small block's edges move by under a pixel
_STEP = 1.2  # pixels by which the corners move from one scale or angle to the next


def widest_modes(shape: Shape, aspect: float, frame: Shape) -> list[Placement]:
    """The centred cut that spans the sensor, in the two turns that lay the long sides together."""
    is_turned = (shape[1] * aspect >= shape[0]) != (frame[1] >= frame[0])
    rotation = 90 if is_turned else 0
    upright, widths = turned(shape, rotation), (aspect, 1.0) if is_turned else (1.0, aspect)
    pitch = min(side / (own * w) for side, own, w in zip(frame, upright, widths, strict=True))
    if min(shape) < MIN_SIDE or not 1 / MAX_SCALE <= pitch <= MAX_CLIP_PITCH:
        return []
    centre, pitches = (frame[0] / 2, frame[1] / 2), (pitch * widths[0], pitch * widths[1])
    return [Placement(upright, centre, pitches, rotation=rotation + half) for half in (0, 180)]


def shake_reach(shape: Shape) -> int:
    """The furthest that stabilisation is taken to move a frame, in its pixels."""
    return max(round(_SHAKE * max(shape)), _LEAST_SHAKE)


def scaled(mode: Placement, factor: float) -> Placement:
    return replace(mode, pitch=(mode.pitch[0] * factor, mode.pitch[1] * factor))


@dataclass(frozen=True)
class Variants:
    """A mode at several scales, each with several small scalings and turns."""

    mode: Placement
    reach: int
    factors: tuple[float, ...] = (1.0,)
    warps: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    """Each is a scaling and an angle, as shares of the distance from the centre."""

    @classmethod
    def single(cls, mode: Placement) -> "Variants":
        return cls(mode, shake_reach(mode.shape))

    @classmethod
    def cuts(cls, widest: Placement, reduction: float = 1) -> "Variants":
        """All centred cuts, for frames that are reduced by this factor."""
        mode = widest.resized(
            (round(widest.shape[0] / reduction), round(widest.shape[1] / reduction))
        )
        bases = math.ceil(-math.log(NARROWEST_CUT) / _SCALES_A_BASE)
        factors = tuple(math.exp(-(each + 0.4) * _SCALES_A_BASE) for each in range(bases))
        scalings = _steps(_SCALES_A_BASE / 2, mode.shape)
        reach = math.ceil(shake_reach(widest.shape) / reduction)
        return cls(mode, reach, factors, tuple((each, 0.0) for each in scalings))

    @classmethod
    def wobbling(cls, mode: Placement) -> "Variants":
        """Turned by up to 0.7°, and scaled by up to 1.2%."""
        steps = _steps(0.012, mode.shape)
        return cls(mode, shake_reach(mode.shape), warps=tuple(itertools.product(steps, steps)))

    def __len__(self) -> int:
        return len(self.factors) * len(self.warps)

    def factor(self, index: int) -> float:
        base, warp = divmod(index, len(self.warps))
        return self.factors[base] * (1 + self.warps[warp][0])


def _steps(most: float, shape: Shape) -> Sequence[float]:
    step = _STEP / (math.hypot(*shape) / 2)
    return [step * each for each in range(-round(most / step), round(most / step) + 1)]


def correlate(
    residual: Weighted, variants: Variants, fingerprint: Fingerprint, cache: PatternCache
) -> Plane:
    """z[variant, reach + down, reach + across], for a frame that lies that far off the mode."""
    mode, shape = variants.mode, np.array(variants.mode.shape)
    upright = np.ascontiguousarray(to_sensor(residual, mode.transform))
    if upright.shape != mode.shape:
        upright = resize(upright, mode.shape).astype(np.int16)
    counts = -(-shape // (_SMALL_BLOCK if len(variants.warps) > 1 else _LARGE_BLOCK))
    block = -(-shape // counts)
    offsets = _offsets(variants, (np.indices(counts).reshape(2, -1).T + 0.5) * block - shape / 2)
    margin = int(np.abs(offsets).max())
    blocks = Blocks(tuple(counts.tolist()), tuple(block.tolist()), variants.reach + margin)

    def pattern(factor: float) -> PackedBlocks:
        base = scaled(mode, factor)
        level = cache.reduced(fingerprint, min(base.pitch) / 1.25)
        under = pattern_under(level, base, Area(0, 0, *mode.shape).grown(blocks.reach))
        return blocks.pattern_spectra(quantise(under)[0])

    patterns = cache.get(fingerprint, variants, lambda: tuple(map(pattern, variants.factors)))
    span = 2 * variants.reach + 1
    z = np.zeros((len(patterns), len(offsets), span, span), np.float32)
    for own, by_place in zip(z, blocks.products(upright, patterns), strict=True):
        products = by_place.reshape(-1, *by_place.shape[-2:])
        _add_windows(products, offsets + margin, own)
        own /= math.sqrt(float(np.vdot(products, products)) / products[0].size) or 1
    return z.reshape(-1, span, span)


def _offsets(variants: Variants, centres: Vector) -> NDArray[np.intp]:
    """[warp, block, axis]"""
    scalings, angles = np.array(variants.warps).T[:, :, np.newaxis, np.newaxis]
    offsets: NDArray[np.intp] = np.rint(
        scalings * centres + angles * centres[:, ::-1] * (1, -1)
    ).astype(np.intp)
    return offsets


@kernel
def _add_windows(products: Plane, corners: NDArray[np.intp], sums: Plane) -> None:
    span = sums.shape[1]
    for block in range(len(products)):
        for warp in range(len(corners)):
            top, left = np.uintp(corners[warp, block, 0]), np.uintp(corners[warp, block, 1])
            for y in range(span):
                for x in range(span):
                    sums[warp, y, x] += products[block, top + np.uintp(y), left + np.uintp(x)]
