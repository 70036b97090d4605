"""Bring a guess to a fraction of a pixel, from where the picture's blocks correlate best."""

import math
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from scipy.ndimage import map_coordinates
from scipy.optimize import minimize

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.deep.space import MOST_BEND, MOST_STRETCH
from prnu_core.geometry.placement import Placement
from prnu_core.geometry.warping import pattern_under
from prnu_core.numerics.arrays import Plane, Vector, Weighted, shape_of
from prnu_core.numerics.block_spectra import Blocks
from prnu_core.numerics.quantising import quantise
from prnu_core.numerics.resampling import resize
from prnu_core.numerics.shapes import Area

_BLOCKS_ACROSS = 12  # along the long side
_LEAST_BLOCK = 48
_FINENESS = 4  # samples for each pixel of a block's shift
_LEAST_PITCH = 0.85  # a finer picture is reduced: it shows no more of the sensor
# Bends that neither a shift nor a scaling imitates, with the sizes of about 1 over the picture.
_RADIAL_BASES = np.array([[-3.0, 6.0, 0.0], [6.0, -29.0, 28.0]])  # of 1, u² and u⁴


@dataclass(frozen=True)
class Fit:
    z: float
    placement: Placement


def refine(
    upright: Weighted,
    placement: Placement,
    slack: float,
    fingerprint: Fingerprint,
    cache: PatternCache,
) -> Fit:
    """It moves by up to about twice `slack`. Only a placement that has a bend gets another."""
    shape, working = placement.shape, upright
    if (pitch := placement.pitch[0]) < _LEAST_PITCH:
        working = resize(upright, (round(shape[0] * pitch), round(shape[1] * pitch))).astype(
            np.int16
        )
    placement = placement.resized(shape_of(working))
    surfaces = _Surfaces(working, placement, slack, fingerprint, cache)
    z, moves = surfaces.best(6 if any(placement.bend) else 4)
    return Fit(z, _moved(placement, moves).resized(shape))


class _Surfaces:
    """Moves are in the picture's pixels: down, across, a scaling, a stretch, and two bends."""

    def __init__(
        self,
        upright: Weighted,
        placement: Placement,
        slack: float,
        fingerprint: Fingerprint,
        cache: PatternCache,
    ) -> None:
        shape = np.array(placement.shape)
        counts = np.ceil(shape / max(shape.max() / _BLOCKS_ACROSS, _LEAST_BLOCK)).astype(int)
        block = -(-shape // counts)
        self._reach = math.ceil(2 * slack / placement.pitch[0]) + 2
        blocks = Blocks(tuple(counts.tolist()), tuple(block.tolist()), self._reach)
        level = cache.reduced(fingerprint, placement.pitch[0])
        under = pattern_under(level, placement, Area(0, 0, *placement.shape).grown(self._reach))
        by_place = blocks.products(upright, [blocks.pattern_spectra(quantise(under)[0])])
        products = by_place.reshape(-1, *by_place.shape[-2:])
        shifts = np.arange(products.shape[1])
        fine = np.sinc(np.subtract.outer(np.arange(_FINENESS * shifts[-1] + 1) / _FINENESS, shifts))
        sigma = math.sqrt(float(np.vdot(products, products)) / products[0].size) or 1.0
        self._z: Plane = (fine @ products @ fine.T / sigma).astype(np.float32)
        centres = (np.indices(counts).reshape(2, -1).T + 0.5) * block - shape / 2
        self._effects = _effects(centres / (np.hypot(*shape) / 2))

    def best(self, free: int) -> tuple[float, Vector]:
        start = np.zeros(free)
        start[:3] = self._best_on_grid()
        bounds = [(None, None)] * 3 + [(-MOST_STRETCH, MOST_STRETCH)] + [(None, None)] * (free - 4)
        found = minimize(
            lambda moves: -self._total(moves),
            start,
            method="Nelder-Mead",
            bounds=bounds,
            options={
                "initial_simplex": np.vstack([start, start + 0.4 * np.eye(free)]),
                "xatol": 0.02,
                "fatol": 0.01,
            },
        )
        return -float(found.fun), np.pad(found.x, (0, 6 - free))

    def _best_on_grid(self) -> tuple[float, float, float]:
        span, margin = self._z.shape[1], _FINENESS * self._reach
        padded = np.pad(self._z, ((0, 0), (margin, margin), (margin, margin)))
        best = []
        for scaling in np.arange(2 - self._reach, self._reach - 1.9, 0.5):
            offsets = np.rint(_FINENESS * scaling * self._effects[:, :, 2]).astype(int) + margin
            total = np.zeros((span, span), np.float32)
            for surface, (y, x) in zip(padded, offsets.tolist(), strict=True):
                total += surface[y : y + span, x : x + span]
            down, across = (np.array(divmod(int(total.argmax()), span)) - margin) / _FINENESS
            best.append((float(total.max()), (float(down), float(across), float(scaling))))
        return max(best)[1]

    def _total(self, moves: Vector) -> float:
        places = (self._effects[:, :, : moves.size] @ moves + self._reach) * _FINENESS
        return float(map_coordinates(self._z, [np.arange(len(places)), *places.T], order=1).sum())


def _effects(q: Vector) -> Vector:
    """[block, axis, move]: what each move does at the blocks' centres, given in half diagonals."""
    squares = np.square(q).sum(axis=1)
    radial = _RADIAL_BASES @ np.array([np.ones_like(squares), squares, squares**2])
    shifts = [np.broadcast_to(each, q.shape) for each in np.eye(2)]
    return np.stack(
        [*shifts, q, q * (1, -1), *(q * each[:, np.newaxis] for each in radial)], axis=2
    )


def _moved(placement: Placement, moves: Vector) -> Placement:
    relative = moves / (math.hypot(*placement.shape) / 2)
    scaling, *bend = relative[4:] @ _RADIAL_BASES
    pitch = np.array(placement.pitch)
    return replace(
        placement,
        centre=tuple((placement.centre + pitch * moves[:2]).tolist()),
        pitch=tuple(
            (pitch * (1 + scaling + relative[2] + relative[3] * np.array([1, -1]))).tolist()
        ),
        bend=tuple(np.clip(np.add(placement.bend, bend), -MOST_BEND, MOST_BEND).tolist()),
    )
