"""Find a centred cut at any scale and with any radial correction.

Both move each point along its own radius. So each ring of the picture is correlated with each ring
of the pattern once, and a guess is then a sum along one curve through that table.
"""

import math
from collections.abc import Iterator

import numpy as np

from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.cache import Reduced
from prnu_core.geometry.deep.space import MOST_BEND, Guess
from prnu_core.geometry.placement import Placement
from prnu_core.geometry.transforms import TURNS, pitch_range
from prnu_core.numerics.arrays import Plane, Vector, Weighted, robust_sigma, shape_of
from prnu_core.numerics.interpolation import sample_rings
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.resampling import Axis, resample
from prnu_core.numerics.shapes import Shape, turned

_SPOKES_A_RING = 4.4  # a pixel apart at 0.7 of the half diagonal, beyond which little is left
_SCALE_STEP = 0.8  # pixels at the corner
_BEND_STEP = 5.0  # the same; the scale makes up for nine tenths of it
_RINGS_AT_ONCE = 96


def guess_centred(residual: Weighted, level: Reduced, frame: Shape) -> Iterator[Guess]:
    """The best guess in each turn."""
    rings = math.ceil(math.hypot(*frame) / 2 / level.pitch)
    spokes = round(_SPOKES_A_RING * rings)
    theirs = None
    for turn in TURNS:
        shape = turned(shape_of(residual), turn.rotation)
        pitches = pitch_range(shape, frame, overhang=MOST_BEND)
        if pitches is None:
            continue
        if theirs is None:
            middle = np.array(frame) / 2 / level.pitch
            theirs = sample_rings(level.pattern.astype(np.float32), middle, rings, spokes)
        least, most = pitches
        # At the greatest pitch, a ring of the picture is as wide as one of the pattern.
        reduction = level.pitch / most
        small = np.ascontiguousarray(to_sensor(_reduced(residual, reduction), turn))
        corner = math.hypot(*shape) / 2 / reduction
        ours = sample_rings(small, np.array(small.shape) / 2, int(corner), spokes)
        ratios = np.arange(least / most, 1, _SCALE_STEP / corner)
        count = int(MOST_BEND * corner / _BEND_STEP)
        bends = np.arange(-count, count + 1) * _BEND_STEP / corner
        sums = _sum_curves(_ring_table(ours, theirs, least / most), ratios, bends, corner)
        bend, ratio = np.unravel_index(sums.argmax(), sums.shape)
        pitch = float(most * ratios[ratio])
        placement = Placement(
            shape,
            (frame[0] / 2, frame[1] / 2),
            (pitch, pitch),
            (float(bends[bend]), 0.0),
            turn.mirrored,
            turn.rotation,
        )
        yield Guess(float(sums.max()) / (robust_sigma(sums) or 1), placement, level.pitch)


def _reduced(residual: Weighted, reduction: float) -> Plane:
    """Scaled down about its centre, by one factor in both axes."""
    counts = [int(side / reduction) for side in residual.shape]
    starts = [(side - n * reduction) / 2 for side, n in zip(residual.shape, counts, strict=True)]
    return resample(residual, *map(Axis, starts, (reduction, reduction), counts))


def _ring_table(ours: Plane, theirs: Plane, least_ratio: float) -> Plane:
    """Each ring counts by its length. Pairs that no guess could join stay 0."""
    table = np.zeros((len(ours), len(theirs) + 1), np.float32)
    for start in range(0, len(ours), _RINGS_AT_ONCE):
        stop = start + _RINGS_AT_ONCE
        first = int(start * least_ratio * (1 - MOST_BEND))
        near = theirs[first : math.ceil(stop * (1 + MOST_BEND))]
        table[start:stop, first : first + len(near)] = ours[start:stop] @ near.T
    table *= np.arange(len(ours), dtype=np.float32)[:, np.newaxis]
    return table


@kernel
def _sum_curves(table: Plane, ratios: Vector, bends: Vector, corner: float) -> Plane:
    sums = np.zeros((bends.size, ratios.size), np.float32)
    beyond = table.shape[1] - 1
    for ring in range(len(table)):
        products = table[ring]
        for bend in range(bends.size):
            radius, totals = ring * (1 + bends[bend] * (ring / corner) ** 2), sums[bend]
            for ratio in range(ratios.size):
                totals[ratio] += products[np.uintp(min(radius * ratios[ratio] + 0.5, beyond))]
    return sums
