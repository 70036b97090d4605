"""Exactly where a picture lies on a sensor, at any scale and with any radial correction."""

import math

from msgspec import Struct
from msgspec.structs import replace

from prnu_core.geometry.transforms import Transform
from prnu_core.numerics.shapes import Shape, turned

Pair = tuple[float, float]
"""Down, then across."""

MOST_KNOWN = 8
"""Placements for one camera and one size of picture that are tried without the deep search."""


class Placement(Struct, frozen=True, omit_defaults=True):
    """The picture is first turned and mirrored back. A point at q from its centre, which is u half
    diagonals away, then lies on the sensor at

        centre + pitch · q · (1 + a u² + b u⁴),  with (a, b) = bend    (Goljan and Fridrich, 2012)
    """

    shape: Shape
    """Of the picture, once it is turned back."""
    centre: Pair
    pitch: Pair
    """The sensor's pixels for each of the picture's."""
    bend: Pair = (0.0, 0.0)
    mirrored: bool = False
    rotation: int = 0

    @classmethod
    def at(cls, shape: Shape, corner: Pair, pitch: Pair, turn: Transform) -> "Placement":
        centre = (corner[0] + pitch[0] * shape[0] / 2, corner[1] + pitch[1] * shape[1] / 2)
        return cls(shape, centre, pitch, mirrored=turn.mirrored, rotation=turn.rotation)

    @property
    def corner(self) -> Pair:
        """Where the picture's corner would lie on the sensor with no lens correction."""
        down, across = (
            c - p * n / 2 for c, p, n in zip(self.centre, self.pitch, self.shape, strict=True)
        )
        return down, across

    @property
    def is_plain_cut(self) -> bool:
        """Whether its pixels are the sensor's own."""
        is_whole = all(float(each).is_integer() for each in self.corner)
        return self.pitch == (1, 1) and not any(self.bend) and is_whole

    @property
    def distortion(self) -> float:
        """How far the bend moves a corner's place on the sensor outwards, in diagonals."""
        return sum(self.bend) / 2

    @property
    def transform(self) -> Transform:
        y, x = self.corner
        scale = round(
            sum(self.shape) / sum(map(math.prod, zip(self.pitch, self.shape, strict=True))), 5
        )
        return Transform((round(x), round(y)), scale, self.mirrored, self.rotation)

    def resized(self, shape: Shape) -> "Placement":
        """The same placement, for a copy of the picture that has this size."""
        down, across = (
            p * old / new for p, old, new in zip(self.pitch, self.shape, shape, strict=True)
        )
        return replace(self, shape=shape, pitch=(down, across))

    def turns_for(self, picture: Shape) -> list["Placement"]:
        """This placement for a picture of that size, in each quarter turn that fits."""
        rotations = (each for each in (0, 90, 180, 270) if turned(picture, each) == self.shape)
        return [replace(self, rotation=each) for each in rotations]

    def distance_to(self, other: "Placement") -> float:
        """About the furthest that the two put one point apart, in the sensor's pixels."""
        if (self.shape, self.mirrored) != (other.shape, other.mirrored):
            return math.inf
        points = [(y * u, x * u, u * u) for y in (-1, 1) for x in (-1, 1) for u in (0.5, 0.9)]
        return max(math.dist(self._on_sensor(*each), other._on_sensor(*each)) for each in points)

    def _on_sensor(self, y: float, x: float, u2: float) -> Pair:
        factor = (1 + self.bend[0] * u2 + self.bend[1] * u2**2) / 2
        return (
            self.centre[0] + self.pitch[0] * self.shape[0] * y * factor,
            self.centre[1] + self.pitch[1] * self.shape[1] * x * factor,
        )


class Geometry(Struct, frozen=True):
    """A placement to test, and the number of alignments that it counts as the best of."""

    placement: Placement
    searched: int

    @classmethod
    def known(cls, placement: Placement) -> "Geometry":
        """It counts as one of the most there can be, in two turns, however many there are now."""
        return cls(placement, 2 * MOST_KNOWN)
