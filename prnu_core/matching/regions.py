"""Where in the frame the fingerprint was found, and where it should have been and was not."""

from enum import StrEnum

from msgspec import Struct

# In standard deviations.
_FOUND = 3.0
_TELLING = 4.5  # expected of a region, for its silence to mean something
_MISSING_SHARE = 1 / 3  # of what was expected
_ONE_SPOT = 0.7  # of the evidence


class Showing(StrEnum):
    FOUND = "found"
    FAINT = "faint"
    """It can show too little to tell by itself."""
    BLIND = "blind"
    """Blown, black, lost or outside the picture: it could show nothing."""
    MISSING = "missing"
    """It should have shown the fingerprint, and does not."""


class Region(Struct, frozen=True, array_like=True):
    z: float
    expected: float
    """The z that it would have, were the fingerprint as strong here as in the rest."""
    down: int = 0
    across: int = 0
    """From the region to its place on the sensor, in pixels."""

    @property
    def showing(self) -> Showing:
        if self.expected >= _TELLING and self.z < min(_FOUND, _MISSING_SHARE * self.expected):
            return Showing.MISSING
        if self.z >= _FOUND:
            return Showing.FOUND
        return Showing.FAINT if self.expected >= 1 else Showing.BLIND


class RegionMap(Struct, frozen=True):
    """Of the sensor's frame, in its own rotation."""

    rows: tuple[tuple[Region, ...], ...]
    spot_share: float
    """Of the evidence, in the best sixteenth of the frame."""

    @property
    def is_one_spot(self) -> bool:
        return self.spot_share > _ONE_SPOT
