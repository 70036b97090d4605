"""A guess at where a picture lies on the sensor."""

from dataclasses import dataclass

from prnu_core.geometry.transforms import Transform
from prnu_core.numerics.arrays import Weighted


@dataclass(frozen=True)
class Placement:
    canvas: Weighted
    """The residual in its place on the frame, and zeros around it."""
    transform: Transform


@dataclass(frozen=True)
class Search:
    best: Placement | None
    searched: int
    """How many alignments were, or could have been, tried."""
