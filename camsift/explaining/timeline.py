"""A clip's evidence over time, so that a part from another source shows."""

from dataclasses import dataclass

from prnu_core.video.record import ClipEvidence

_WIDTH, _HEIGHT = 280, 70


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
    width: int = _WIDTH
    height: int = _HEIGHT


def draw_timeline(clip: ClipEvidence) -> Timeline:
    chance = clip.chance
    highest = max(2 * chance, *(each.z for each in clip.moments))
    seconds = max(each.time for each in clip.moments)

    def level(z: float) -> int:
        return round((_HEIGHT - 1) * (1 - max(z, 0) / highest))

    bars = [
        Bar(
            round((_WIDTH - 5) * max(each.time, 0) / (seconds or 1)),
            level(each.z),
            each.z > chance,
            f"{each.time:g} s: z = {each.z:g}" + (", not played" * (each.time in clip.unplayed)),
        )
        for each in clip.moments
    ]
    silent = [f"{start:g} to {end:g}" for start, end in clip.silent]
    return Timeline(bars, level(chance), round(seconds, 1), silent)
