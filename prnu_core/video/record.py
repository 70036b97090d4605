"""What a clip's score rests on. Cases store this as JSON, so fields are only ever added."""

import itertools
import statistics

from msgspec import Struct

_CHANCE, _CHANCE_IF_MOVED = 3.0, 4.8
_CLEAR = 1.6  # times that, for silent frames to be remarkable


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
    unplayed: tuple[float, ...] = ()
    """The times of the sampled frames that an edit list hides from a player."""
    blurred: tuple[float, ...] = ()
    """The times of the sampled frames that have too little detail to show any fingerprint."""

    @property
    def chance(self) -> float:
        """The z that one frame hardly reaches by chance: in place, or at the best of its shifts."""
        return _CHANCE_IF_MOVED if self.is_stabilised else _CHANCE

    @property
    def is_mostly_unplayed(self) -> bool:
        """Whether hidden frames give most of the evidence. Many cameras hide a frame or two."""
        showing = [each for each in self.moments if each.z > self.chance] or self.moments
        hidden = sum(each.z for each in showing if each.time in self.unplayed)
        return hidden > 0 and 2 * hidden >= sum(each.z for each in showing)

    @property
    def silent(self) -> list[tuple[float, float]]:
        """The stretches whose frames show nothing, if the others show the fingerprint clearly."""
        showing = [each.z for each in self.moments if each.z > self.chance]
        if not showing or statistics.median(showing) < _CLEAR * self.chance:
            return []
        telling = [each for each in self.moments if each.time not in self.blurred]
        runs = itertools.groupby(telling, lambda each: each.z > self.chance)
        silent = [list(run) for shows, run in runs if not shows]
        return [(run[0].time, run[-1].time) for run in silent if len(run) > 1]
