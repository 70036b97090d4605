"""Let each region wander from the larger one around it: a prior on a quadtree, summed exactly.

A region's drift is its parent's plus a small Gaussian step, or now and then a jump to anywhere,
as where the sky was taken from another exposure. Belief propagation sums over all such fields.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from prnu_core.geometry.drift.warps import shift_log_prior
from prnu_core.numerics.arrays import Vector

_JUMP = 0.02
_NEGLIGIBLE = 1e-60  # processors are slow with numbers that are nearly too small for them
_ROOT_STEP = 0.7  # pixels; the whole frame's shift has been searched already


@dataclass(frozen=True)
class Odds:
    """Likelihoods as [down, across, row, column], of which each region's highest is at most 1."""

    scaled: Vector
    log_scale: float
    """ln of what the regions together were divided by."""


@dataclass(frozen=True)
class _Level:
    evidence: Vector
    """P(what lies below | this region's shift), up to a factor for each region."""
    message: Vector
    """The same, given the parent's shift."""
    step: Vector
    """P(child's shift | parent's), along one axis."""


class Wander:
    def __init__(self, blocks: Odds, step: float) -> None:
        """`step` is a block's standard deviation from its parent. It doubles at each level."""
        evidence, log_scale = blocks.scaled, blocks.log_scale
        reach = len(evidence) // 2
        self._anywhere = np.exp(shift_log_prior(reach))
        self._levels: list[_Level] = []
        while evidence.shape[2:] != (1, 1):
            steps = _steps(reach, step)
            message = _stepped(evidence, steps)
            message += _JUMP * np.tensordot(self._anywhere, evidence)
            self._levels.append(_Level(evidence, message, steps))
            evidence, step = _by_parent(message), 2 * step
            peaks = evidence.max(axis=(0, 1))
            evidence /= peaks
            log_scale += float(np.log(peaks).sum())
        root = _steps(reach, _ROOT_STEP)[reach]
        self._root = evidence * np.outer(root, root)[:, :, np.newaxis, np.newaxis]
        self.log_ratio = math.log(self._root.sum()) + log_scale

    def likeliest(self) -> NDArray[np.intp]:
        """Each block's shift, as [row, column, (down, across)]."""
        belief, anywhere = self._root, self._anywhere[:, :, np.newaxis, np.newaxis]
        for level in reversed(self._levels):
            rows, columns = level.evidence.shape[2:]
            odds = belief.repeat(2, axis=2).repeat(2, axis=3)[:, :, :rows, :columns] / level.message
            odds /= odds.sum(axis=(0, 1))
            belief = (_stepped(odds, level.step.T) + _JUMP * anywhere) * level.evidence
        span = len(belief)
        best = belief.reshape(-1, *belief.shape[2:]).argmax(axis=0)
        shifts: NDArray[np.intp] = np.stack(np.divmod(best, span), axis=-1) - span // 2
        return shifts


@cache
def _steps(reach: int, deviation: float) -> Vector:
    shifts = np.arange(2 * reach + 1)
    odds = np.exp(-0.5 * (np.subtract.outer(shifts, shifts) / deviation) ** 2)
    odds[odds < _NEGLIGIBLE] = 0
    steps: Vector = odds / odds.sum(axis=1, keepdims=True)
    return steps


def _stepped(odds: Vector, steps: Vector) -> Vector:
    """Over a step down and a step across, where the region does not jump."""
    down = ((1 - _JUMP) * steps @ odds.reshape(len(steps), -1)).reshape(*steps.shape, -1)
    both: Vector = (steps @ down).reshape(odds.shape)
    return both


def _by_parent(messages: Vector) -> Vector:
    parents = messages[:, :, ::2, ::2].copy()
    for row, column in ((0, 1), (1, 0), (1, 1)):
        children = messages[:, :, row::2, column::2]
        parents[:, :, : children.shape[2], : children.shape[3]] *= children
    return parents
