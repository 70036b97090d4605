"""What a search at a reduced size hands on."""

from dataclasses import dataclass

from prnu_core.geometry.placement import Placement


@dataclass(frozen=True)
class Guess:
    z: float
    """Only to rank guesses by. It is no evidence."""
    placement: Placement
    slack: float
    """About how far off it may be, in the sensor's pixels."""
