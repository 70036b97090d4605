"""Let each region wander from the larger one around it: a prior on a quadtree, summed exactly.

A region's drift is its parent's plus a small Gaussian step, or now and then a jump to anywhere,
as where the sky was taken from another exposure. Belief propagation sums over all such fields.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prnu_core.geometry.drift.warps import shift_log_prior
from prnu_core.numerics.arrays import Vector

_JUMP = 0.02
_ROOT_STEP = 0.7  # pixels; the whole frame's shift has been searched already


@dataclass(frozen=True)
class _Level:
    evidence: Vector
    """ln P(what lies below | this region's shift), as [row, column, down, across]."""
    message: Vector
    """The same, given the parent's shift."""
    step: Vector
    """P(child's shift | parent's), along one axis."""


class Wander:
    def __init__(self, log_likelihood: Vector, step: float) -> None:
        """`step` is a block's standard deviation from its parent. It doubles at each level."""
        reach = log_likelihood.shape[-1] // 2
        self._anywhere = np.exp(shift_log_prior(reach))
        self._levels: list[_Level] = []
        evidence = log_likelihood
        while evidence.shape[:2] != (1, 1):
            steps = _steps(reach, step)
            odds, peak = _scaled(evidence)
            jumped = (odds * self._anywhere).sum(axis=(2, 3), keepdims=True)
            message = np.log((1 - _JUMP) * steps @ odds @ steps.T + _JUMP * jumped) + peak
            self._levels.append(_Level(evidence, message, steps))
            evidence, step = _by_parent(message), 2 * step
        root = _steps(reach, _ROOT_STEP)[reach]
        self._root = evidence + np.log(np.outer(root, root))
        odds, peak = _scaled(self._root)
        self.log_ratio = float(np.log(odds.sum()) + peak.item())

    def likeliest(self) -> NDArray[np.intp]:
        """Each block's shift, as [row, column, (down, across)]."""
        belief = self._root
        for level in reversed(self._levels):
            rows, columns = level.evidence.shape[:2]
            parents = belief.repeat(2, axis=0).repeat(2, axis=1)[:rows, :columns]
            odds, _ = _scaled(parents - level.message)
            odds /= odds.sum(axis=(2, 3), keepdims=True)
            prior = (1 - _JUMP) * level.step.T @ odds @ level.step + _JUMP * self._anywhere
            belief = np.log(prior) + level.evidence
        span = belief.shape[-1]
        best = belief.reshape(*belief.shape[:2], -1).argmax(axis=2)
        shifts: NDArray[np.intp] = np.stack(np.divmod(best, span), axis=-1) - span // 2
        return shifts


def _steps(reach: int, deviation: float) -> Vector:
    shifts = np.arange(2 * reach + 1)
    odds = np.exp(-0.5 * (np.subtract.outer(shifts, shifts) / deviation) ** 2)
    steps: Vector = odds / odds.sum(axis=1, keepdims=True)
    return steps


def _scaled(logarithms: Vector) -> tuple[Vector, Vector]:
    peak = logarithms.max(axis=(2, 3), keepdims=True)
    return np.exp(logarithms - peak), peak


def _by_parent(messages: Vector) -> Vector:
    rows, columns = messages.shape[:2]
    even = np.pad(messages, ((0, rows % 2), (0, columns % 2), (0, 0), (0, 0)))
    sums: Vector = even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]
    return sums
