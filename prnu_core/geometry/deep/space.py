"""What the deep search tries, how long that takes, and how many alignments it counts as."""

import math
from dataclasses import dataclass

from prnu_core.geometry.placement import Placement
from prnu_core.geometry.transforms import TURNS, can_search, pitch_range
from prnu_core.numerics.shapes import Shape, turned

FAMILIES = 4
"""Unscaled cuts; centred ones; the same with a bend; and all others. They share the allowance."""

MOST_BEND = 0.09
"""Of a and of b. A corner that moves by 3% of the diagonal has an a of 0.06 to 0.075."""
MOST_OFF_CENTRE = 4.0
"""In pixels, for a picture with a bend."""
MOST_STRETCH = 1.0
"""Pixels by which a resizer's rounding moves the edges of one axis against those of the other."""

# The time for all scales grows with the cube of the size at which they are tried.
_WORKING_PIXELS = 1_850_000
_LEAST_REDUCTION = 2.0
_SCALE_STEP = 1.5  # working pixels by which the picture's corners move from one scale to the next
# For each pixel, on one core of a recent server.
_FIXED_SECONDS, _SCALE_SECONDS = 0.8e-6, 3e-8

_CENTRED = 1.5  # pixels; a cut of odd size cannot lie exactly in the middle
# A fitted parameter counts as this many alignments for each pixel by which it moves the picture.
# Noise whose peaks are a pixel wide passes a level z about 0.72 z times as often along a
# continuous parameter as at whole pixels (Rice's formula), and a match has z of 10 to 11.
_A_PIXEL = 8
# The scale can imitate all but 0.1 of u³, and the two together all but 0.02 of u⁵.
_INDEPENDENT_BENDS = 0.1 * 0.02


def working_pitch(frame: Shape) -> float:
    """The sensor's pixels for each of those at which all scales are tried."""
    return max(math.sqrt(math.prod(frame) / _WORKING_PIXELS), _LEAST_REDUCTION)


def pitches_to_try(upright: Shape, frame: Shape, working: float) -> list[float]:
    least, most = pitch_range(upright, frame) or (1, 0)
    step = _SCALE_STEP * working / (math.hypot(*upright) / 2)
    return [most - number * step for number in range(math.ceil((most - least) / step + 0.5))]


def estimate_seconds(picture: Shape, frame: Shape) -> float:
    """How long the whole search takes, as it does when nothing is found."""
    if not can_search(picture, frame):
        return 0.0
    pitch = working_pitch(frame)
    scales = sum(len(pitches_to_try(turned(picture, each), frame, pitch)) for each in (0, 90))
    return math.prod(frame) * (_FIXED_SECONDS + scales * _SCALE_SECONDS / pitch**2)


def off_centre(placement: Placement, frame: Shape) -> float:
    return max(abs(at - side / 2) for at, side in zip(placement.centre, frame, strict=True))


def count_alignments(placement: Placement, frame: Shape) -> int:
    """How many alignments there are in the smallest family that holds this placement."""
    half_diagonal = math.hypot(*frame) / 2
    picture = turned(placement.shape, placement.rotation)
    count = 0.0
    for upright in (turned(picture, each.rotation) for each in TURNS):
        least, most = pitch_range(upright, frame, overhang=MOST_BEND) or (1, 1)
        scales = _A_PIXEL * math.log(most / least) * half_diagonal
        if any(placement.bend):
            bends = (2 * _A_PIXEL * MOST_BEND * half_diagonal) ** 2
            others = (2 * _A_PIXEL * MOST_OFF_CENTRE) ** 2 * bends * _INDEPENDENT_BENDS
        elif off_centre(placement, frame) <= _CENTRED:
            others = (2 * _A_PIXEL * _CENTRED) ** 2
        else:
            spare = (max(side - least * own, 0) for side, own in zip(frame, upright, strict=True))
            others = math.prod(_A_PIXEL * (each + 2 * MOST_OFF_CENTRE) for each in spare)
        count += scales * others
    return max(round(FAMILIES * count * 2 * _A_PIXEL * MOST_STRETCH), FAMILIES)


@dataclass(frozen=True)
class Guess:
    """What a search at a reduced size hands on to be refined."""

    z: float
    """Only to rank guesses by. It is no evidence."""
    placement: Placement
    slack: float
    """About how far off it may be, in the sensor's pixels."""
