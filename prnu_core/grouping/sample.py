"""Compare all the pairs of a bounded sample of photos that have one frame size."""

import bisect
import itertools
import math
from collections import Counter
from collections.abc import Callable
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from prnu_core.decoding.model_names import distinct_models, is_other_model
from prnu_core.enrolment.blurred import find_blurred
from prnu_core.enrolment.clustering import Group
from prnu_core.enrolment.grouping import pair_scores
from prnu_core.enrolment.pairs import Pairs, Sketch, correlate_pairs, store_sketch
from prnu_core.enrolment.scratch import Scratch
from prnu_core.enrolment.tiers import find_tier
from prnu_core.grouping.confirming import Confirmed, Photo, agreement, confirm
from prnu_core.grouping.linking import link
from prnu_core.grouping.traces import Trace
from prnu_core.noise.scenes import show_one_scene
from prnu_core.numerics.arrays import Pattern, Vector
from prnu_core.numerics.resampling import resize

WRONG_LINK_CHANCE = 1e-4
"""That chance links any two photos of a sample."""

_MOST_MODELS = 2  # one stray name may be an error; more show a pattern that models share
_WORTH_A_LOOK = 0.1
# Correlations. Two shots never reach the first, as their noise differs. A recompressed copy may
# fall to the second, but keeps its brightness.
_COPY, _RECOMPRESSED = 0.9, 0.15
_SAME_BRIGHTNESS = 0.3  # grey levels


def least_z(photos: int) -> float:
    """Each pair is compared in two turns. Small samples count as 100, since there may be many."""
    return -NormalDist().inv_cdf(WRONG_LINK_CHANCE / (2 * math.comb(max(photos, 100), 2)))


class Sample:
    def __init__(self, scratch: Scratch, on_progress: Callable[[], None] = lambda: None) -> None:
        self._scratch = scratch
        self._on_progress = on_progress
        self._orders: list[tuple[str, int]] = []
        self._sketches: list[Sketch] = []
        self._outlines: list[Pattern] = []
        self._brightness: list[float] = []
        self._details: list[Vector] = []
        self._models: list[str] = []
        self.blurred: set[int] = set()
        """The photos in which `find_groups` has seen a synthetic blur."""

    def add(self, trace: Trace, order: tuple[str, int]) -> None:
        """Photos are numbered by `order`, so that the order in which they came changes nothing."""
        index = bisect.bisect(self._orders, order)
        self._orders.insert(index, order)
        self._sketches.insert(index, store_sketch(self._scratch, trace.noise))
        self._outlines.insert(index, trace.outline)
        self._brightness.insert(index, trace.brightness)
        self._details.insert(index, trace.detail)
        self._models.insert(index, trace.model)

    def find_groups(self) -> tuple[list[Confirmed], Vector]:
        """The groups, the largest first, and the z of each pair in its best turn."""
        if len(self._sketches) < 2:
            return [], np.zeros((0, 0))
        pairs = correlate_pairs(self._scratch, self._sketches, self._on_progress)
        is_void = self._show_one_scene(pairs.turns) | self._are_copies(pairs)
        needed = least_z(len(is_void))
        confirmed = []
        for group in self._link_safely(pairs, is_void, needed):
            photos = self.photos(group)
            if found := confirm(self._scratch, photos, pairs, is_void, needed, self._on_progress):
                confirmed.append(found)
        confirmed.sort(key=lambda each: -len(each.photos))
        return confirmed, pairs.z.max(axis=0) * ~is_void

    def as_confirmed(self, group: Group, pces: list[float]) -> Confirmed:
        """The group of these photos, which an earlier sample has confirmed."""
        pairs, photos = correlate_pairs(self._scratch, self._sketches), self.photos(group)
        return Confirmed(photos, pces, agreement(pairs, photos))

    def photos(self, group: Group) -> list[Photo]:
        """The group's photos, with their turns counted from the way that most are stored."""
        usual = np.bincount(list(group.values())).argmax()
        return [
            Photo(
                each,
                int(turns - usual) % 4,
                self._sketches[each][0],
                self._outlines[each],
                self._models[each],
            )
            for each, turns in sorted(group.items())
        ]

    def _link_safely(self, pairs: Pairs, is_void: NDArray[np.bool_], needed: float) -> list[Group]:
        """Photos that something other than a sensor binds are taken out, and the rest link anew."""
        is_void, sound = is_void.copy(), []
        while True:
            groups = link(pairs, is_void, needed)
            unsafe = []
            for group in (each for each in groups if each not in sound):
                self._on_progress()
                if found := self._bound_otherwise(pairs, group, is_void):
                    unsafe += found
                else:
                    sound.append(group)
            if not unsafe:
                return groups
            is_void[unsafe] = is_void[:, unsafe] = True

    def _bound_otherwise(self, pairs: Pairs, group: Group, is_void: NDArray[np.bool_]) -> list[int]:
        """Those with a synthetic blur, or else those of another model, or else a tier."""
        members = list(group)
        if blurred := find_blurred(group, self._noise, self._details.__getitem__):
            self.blurred.update(blurred)
            return blurred
        named = Counter(self._models[each] for each in members if self._models[each])
        if len(distinct_models(named)) > _MOST_MODELS:
            return members
        usual = [model for model, _ in named.most_common(1)]
        if others := [each for each in members if is_other_model(self._models[each], usual)]:
            return others
        tier = find_tier(pair_scores(pairs, group), ~is_void[np.ix_(members, members)])
        return [members[place] for place in tier.members] if tier else []

    def _noise(self, photo: int) -> Pattern:
        return self._scratch.read(self._sketches[photo][0])

    def _are_copies(self, pairs: Pairs) -> NDArray[np.bool_]:
        """Which pairs are copies of one picture, even if that is too even for an outline."""
        is_as_bright = (
            np.abs(np.subtract.outer(self._brightness, self._brightness)) < _SAME_BRIGHTNESS
        )
        copies: NDArray[np.bool_] = pairs.correlation.max(axis=0) > np.where(
            is_as_bright, _RECOMPRESSED, _COPY
        )
        return copies

    def _show_one_scene(self, turns: range) -> NDArray[np.bool_]:
        outlines = self._outlines
        alike = np.eye(len(outlines), dtype=bool)
        # Only a scene that lies in one place correlates, and its outlines then agree as they are.
        coarse = np.array([_halved(each) for each in outlines])
        for turn in turns:
            turned = np.rot90(coarse, -turn, axes=(1, 2)).reshape(len(coarse), -1)
            likeness = coarse.reshape(len(coarse), -1) @ turned.T
            for a, b in itertools.combinations(range(len(outlines)), 2):
                if likeness[a, b] > _WORTH_A_LOOK and show_one_scene(
                    outlines[a], np.rot90(outlines[b], -turn)
                ):
                    alike[a, b] = alike[b, a] = True
        return alike


def _halved(outline: Pattern) -> NDArray[np.float32]:
    small = resize(outline, (len(outline) // 2, outline.shape[1] // 2))
    return small / np.float32(np.linalg.norm(small) or 1)
