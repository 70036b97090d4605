"""How the references support a score. Cases store this as JSON, so fields are only ever added."""

from msgspec import Struct


class PartScore(Struct, frozen=True, array_like=True):
    references: tuple[int, ...]
    """Their places among the references that the fingerprint uses."""
    z: float
    """Of the picture against these alone."""
    expected: float
    """The z that the sensor's pattern would give, by how well these agree with the others."""


class Support(Struct, frozen=True, omit_defaults=True):
    parts: tuple[PartScore, ...]
    rests_on: tuple[int, ...] = ()
    """The references that give the score, if the others do not support it."""
    set_aside: tuple[int, ...] = ()
    """One part's, which gives far more than the others, where those match without it."""
