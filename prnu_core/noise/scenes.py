"""Tell whether two pictures show one still scene, whose texture correlates as a sensor's does."""

from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from prnu_core.numerics.arrays import Luma, Pattern, Plane
from prnu_core.numerics.resampling import resize

_LONG_SIDE = 128
_VISIBLE = 1.0  # grey levels; a sensor's own pattern is far fainter at this size
_LEAST_CELLS = 150  # that are not flat
_ALIKE = 0.5
_REACH = 3  # cells; further than any frame is moved to fit
DRIFT_REACH = 1  # further than a photo's drift is followed
_NEIGHBOURHOOD = 15  # cells
_LEAST_DETAIL, _LOCALLY_ALIKE = 0.15, 0.75
_LEAST_PART = 0.1  # of the frame; real photos share up to half of that with others of their place


def outline(luma: Luma) -> Pattern:
    """A thumbnail of 1 where the picture is lighter than its surroundings, and −1 where darker."""
    rows, columns = (max(round(side * _LONG_SIDE / max(luma.shape)), 1) for side in luma.shape)
    small = resize(luma, (rows, columns))
    small /= resize(np.ones((len(luma), 1), np.uint8), (rows, 1))  # the edges lack some weight
    small /= resize(np.ones((1, luma.shape[1]), np.uint8), (1, columns))
    detail = small - _window_means(np.pad(small, 2), 5)
    detail[:2] = detail[-2:] = detail[:, :2] = detail[:, -2:] = 0  # where vignetting shows
    signs: Pattern = (np.sign(detail) * (np.abs(detail) > _VISIBLE)).astype(np.int8)
    return signs


def show_one_scene(first: Pattern, second: Pattern, reach: int = _REACH) -> bool:
    """Whether two outlines on one grid are alike. They may lie `reach` cells apart."""
    counts = np.count_nonzero(first), np.count_nonzero(second)
    if min(counts) < _LEAST_CELLS:
        return False
    agreement = np.vdot(first.astype(np.float32), _fitted(second, first, reach))
    return bool(agreement > _ALIKE * np.sqrt(np.prod(counts)))


def is_among(own: Pattern, scenes: Pattern, reach: int = _REACH) -> bool:
    """Whether it shows one of these scenes, or a part of one that a fixed camera kept showing.

    A part of any other is no such sign: a dashcam's bonnet is cleared from its fingerprint.
    """
    if max(map(np.count_nonzero, scenes)) < _LEAST_CELLS:  # flat fields show no scene
        return False
    if any(show_one_scene(own, each, reach) for each in scenes):
        return True
    shares = [_share_alike(own, _fitted(each, own, reach)) for each in scenes]
    best = int(np.argmax(shares))
    others = np.delete(scenes, best, axis=0)
    return shares[best] > _LEAST_PART and any(show_one_scene(scenes[best], each) for each in others)


def shows_any(outline: Pattern, scenes: Pattern | None, reach: int = _REACH) -> bool:
    """Whether a whole frame's outline, in any turn, is among these."""
    turned = (np.rot90(outline, turns) for turns in range(4))
    return scenes is not None and any(
        is_among(each, scenes, reach) for each in turned if each.shape == scenes.shape[1:]
    )


def _fitted(moving: Pattern, fixed: Pattern, reach: int) -> Plane:
    moved = sliding_window_view(np.pad(moving.astype(np.float32), reach), fixed.shape)
    agreements = np.einsum("abij,ij->ab", moved, fixed.astype(np.float32))
    best: Plane = moved[np.unravel_index(agreements.argmax(), agreements.shape)]
    return best


def _share_alike(first: Pattern, second: Plane) -> float:
    """The share of the frame in which both outlines have the same detail."""
    planes = np.array([first * second, np.abs(first), np.abs(second)])
    product, ours, theirs = _window_means(planes, _NEIGHBOURHOOD)
    detail = np.sqrt(np.maximum(ours * theirs, 0))
    return float(np.mean((detail > _LEAST_DETAIL) & (product > _LOCALLY_ALIKE * detail)))


def _window_means(planes: Plane, side: int) -> Plane:
    """Over each square of this side that lies inside, in the last two axes."""
    rows, columns = (min(side, each) for each in planes.shape[-2:])
    down = sliding_window_view(planes, rows, -2)
    across = sliding_window_view(reduce(np.add, np.moveaxis(down, -1, 0)), columns, -1)
    means: Plane = reduce(np.add, np.moveaxis(across, -1, 0)) / np.float32(rows * columns)
    return means
