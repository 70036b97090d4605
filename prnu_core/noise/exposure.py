"""How much of a picture is too dark or too bright to show a fingerprint."""

from dataclasses import dataclass

from prnu_core.limits import WHITE
from prnu_core.numerics.arrays import Luma

_DARK = 16  # grey levels; a PRNU of 1% is then a sixth of a level


@dataclass(frozen=True)
class Exposure:
    """Shares of the frame."""

    dark: float
    blown: float


def measure_exposure(luma: Luma) -> Exposure:
    sample = luma[::7, ::7]
    return Exposure(dark=float((sample < _DARK).mean()), blown=float((sample >= WHITE).mean()))
