"""A clip's evidence over time, so that a part from another source shows."""

import itertools
import statistics
from dataclasses import dataclass

from prnu_core.video.record import ClipEvidence

_WIDTH, _HEIGHT = 280, 70
# The z that one frame hardly reaches by chance: in one place, and at the best of all its shifts.
_CHANCE, _CHANCE_IF_MOVED = 3.0, 4.8
_CLEAR = 1.6  # times that, for silent frames to be remarkable


@dataclass(frozen=True)
class Bar:
    x: int
    top: int
    shows: bool
    label: str


@dataclass(frozen=True)
class Timeline:
    bars: list[Bar]
    chance_level: int
    seconds: float
    silent: list[str]
    """The stretches whose frames show nothing, if the others show the fingerprint clearly."""
    width: int = _WIDTH
    height: int = _HEIGHT


def draw_timeline(clip: ClipEvidence) -> Timeline:
    chance = _CHANCE_IF_MOVED if clip.is_stabilised else _CHANCE
    highest = max(2 * chance, *(each.z for each in clip.moments))
    seconds = max(each.time for each in clip.moments)

    def level(z: float) -> int:
        return round((_HEIGHT - 1) * (1 - max(z, 0) / highest))

    bars = [
        Bar(
            round((_WIDTH - 5) * max(each.time, 0) / (seconds or 1)),
            level(each.z),
            each.z > chance,
            f"{each.time:g} s: z = {each.z:g}",
        )
        for each in clip.moments
    ]
    return Timeline(bars, level(chance), round(seconds, 1), _silent(clip, chance))


def _silent(clip: ClipEvidence, chance: float) -> list[str]:
    showing = [each.z for each in clip.moments if each.z > chance]
    if not showing or statistics.median(showing) < _CLEAR * chance:
        return []
    runs = itertools.groupby(clip.moments, lambda each: each.z > chance)
    silent = [list(run) for shows, run in runs if not shows]
    return [f"{run[0].time:g} to {run[-1].time:g}" for run in silent if len(run) > 1]
