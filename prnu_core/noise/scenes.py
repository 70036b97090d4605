"""Tell whether two pictures show one still scene, whose texture correlates as a sensor's does."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from prnu_core.numerics.arrays import Luma, Pattern
from prnu_core.numerics.resampling import resize

_LONG_SIDE = 128
_VISIBLE = 1.0  # grey levels; a sensor's own pattern is far fainter at this size
_LEAST_CELLS = 150  # that are not flat
_ALIKE = 0.5
_REACH = 3  # cells; further than any frame is moved to fit


def outline(luma: Luma) -> Pattern:
    """A thumbnail of 1 where the picture is lighter than its surroundings, and −1 where darker."""
    rows, columns = (max(round(side * _LONG_SIDE / max(luma.shape)), 1) for side in luma.shape)
    small = resize(luma, (rows, columns))
    small /= resize(np.ones((len(luma), 1), np.uint8), (rows, 1))  # the edges lack some weight
    small /= resize(np.ones((1, luma.shape[1]), np.uint8), (1, columns))
    detail = small - sliding_window_view(np.pad(small, 2), (5, 5)).mean(axis=(2, 3))
    detail[:2] = detail[-2:] = detail[:, :2] = detail[:, -2:] = 0  # where vignetting shows
    signs: Pattern = (np.sign(detail) * (np.abs(detail) > _VISIBLE)).astype(np.int8)
    return signs


def show_one_scene(first: Pattern, second: Pattern, covered: Pattern | None = None) -> bool:
    """Of two outlines on one grid. Only the cells that are `covered` count."""
    ours = first.astype(np.float32)
    theirs = (second if covered is None else second * covered).astype(np.float32)
    counts = np.count_nonzero(ours), np.count_nonzero(theirs)
    if min(counts) < _LEAST_CELLS:
        return False
    moved = sliding_window_view(np.pad(theirs, _REACH), ours.shape)
    return bool(np.einsum("abij,ij->ab", moved, ours).max() > _ALIKE * np.sqrt(np.prod(counts)))


def shows_any(outline: Pattern, scenes: Pattern | None) -> bool:
    """Whether a whole frame's outline, in any turn, is one of these."""
    turned = (np.rot90(outline, turns) for turns in range(4))
    fitting = [each for each in turned if scenes is not None and each.shape == scenes.shape[1:]]
    return any(
        show_one_scene(own, each) for own in fitting for each in (() if scenes is None else scenes)
    )
