"""What a clip's score rests on. Cases store this as JSON, so fields are only ever added."""

from msgspec import Struct


class Moment(Struct, frozen=True, array_like=True):
    time: float
    z: float
    """Of this frame alone, where it was placed."""
    down: float = 0.0
    across: float = 0.0
    """How far stabilisation had moved it, in its own pixels."""


class ClipEvidence(Struct, frozen=True, omit_defaults=True):
    moments: tuple[Moment, ...]
    """All the frames that were sampled, in their order."""
    times: tuple[float, ...]
    """Of the frames whose sum gave the score."""
    is_stabilised: bool = False
    was_deep: bool = False
