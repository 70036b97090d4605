"""A score on one scale with the threshold, and with what other cameras give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from camsift.explaining.error_rate import MEASURED
from camsift.explaining.plain import score_text
from prnu_core.matching.thresholds import Scored, best_pce, search_penalty

_LABEL_WIDTH, _BAR_WIDTH, _FIGURE_WIDTH, _ROW_HEIGHT = 150, 230, 60, 20
_LONGEST_LABEL = 24
_MOST_OTHERS = 5


@dataclass(frozen=True)
class ScoreBar:
    label: str
    figure: str
    length: int
    is_own: bool = False


@dataclass(frozen=True)
class ScoreScale:
    bars: list[ScoreBar]
    threshold: int
    threshold_figure: str
    ticks: list[tuple[int, str]]
    left: int = _LABEL_WIDTH
    width: int = _LABEL_WIDTH + _BAR_WIDTH + _FIGURE_WIDTH
    row: int = _ROW_HEIGHT


def draw_scale(
    camera: str, score: Scored, needed: float, others: Sequence[tuple[str, float]]
) -> ScoreScale:
    """The scale is logarithmic, since scores run from 1 to 100,000."""
    pce, others = best_pce(score), sorted(others, key=lambda each: -each[1])[:_MOST_OTHERS]
    chance = MEASURED.highest_pce + search_penalty(score.searched)
    if score.pattern_pce and score.pattern_pce > chance:
        others.append(("a shared pattern, at most", score.pattern_pce))
    decades = math.ceil(math.log10(max(pce, 10 * needed, 10, *(each for _, each in others))))

    def length(value: float) -> int:
        return max(round(_BAR_WIDTH * math.log10(max(value, 1)) / decades), 1)

    bars = [
        ScoreBar(_short(camera), score_text(pce), length(pce), is_own=True),
        *(ScoreBar(_short(name), score_text(each), length(each)) for name, each in others),
        ScoreBar("unrelated cameras, up to", f"{chance:.0f}", length(chance)),
    ]
    ticks = [(length(10**power), f"{10**power:,}") for power in range(decades + 1)]
    return ScoreScale(bars, length(needed), score_text(needed), ticks[:: 1 + decades // 6])


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"
