"""The reading where decoding is dear or the camera drifts: patches, with the full test's residual.

A tiled file's patches are scattered over the frame, as the paper's subsets are. Any other's are
strips from the top.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from prnu_core.decoding.picture import Picture
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.overlay import Overlay
from prnu_core.noise.weighting import weighted_residual
from prnu_core.numerics.arrays import Luma, Pattern
from prnu_core.numerics.block_spectra import PackedBlocks
from prnu_core.numerics.shapes import Area, Shape
from prnu_core.numerics.tiles import TILE, as_tiles, correlate_tiles
from prnu_core.screening.default.comparison import Comparison
from prnu_core.screening.default.drifted import DriftEvidence, Patch
from prnu_core.screening.default.evidence import Evidence

_LEAST_TILES = 12  # with fewer, the first would be too large a share of the frame
_MOST_TILES = 4096  # ordering them takes the square of their number
_LEAST_TILE_SIDE = 4 * TILE
_STRIP_ROWS = 256
_LEAST_STRIPS = 8
# Steps by these shares of the frame, from the plastic number, spread evenly at any count.
_STRIDE = np.array([0.5698403, 0.7548777])


def is_scattered(picture: Picture) -> bool:
    tiles = picture.tiles
    return _LEAST_TILES <= len(tiles) <= _MOST_TILES and any(
        min(each.shape) >= _LEAST_TILE_SIDE for each in tiles
    )


def screen_by_patches(
    picture: Picture, comparisons: list[Comparison], *, threshold: float, cache: PatternCache
) -> float:
    shape = picture.shape
    running = [_Running(each, shape, threshold, cache) for each in comparisons]
    areas = _scattered(picture.tiles, shape) if is_scattered(picture) else _strips(shape)
    pixels = 0
    for area, luma in _decoded(picture, areas):
        patch = Patch(area, weighted_residual(luma), shape)
        pixels += luma.size
        for each in running:
            each.observe(patch)
        passed = {each.fingerprint for each in comparisons if each.is_positive}
        running = [
            each
            for each in running
            if each.comparison.is_open and each.comparison.fingerprint not in passed
        ]
        if not running:
            break
    return pixels / (shape[0] * shape[1])


@lru_cache(maxsize=64)
def _scattered(tiles: tuple[Area, ...], shape: Shape) -> list[Area]:
    left = [each for each in tiles if min(each.shape) >= TILE]
    centres = np.array([(each.top + each.rows / 2, each.left + each.columns / 2) for each in left])
    order = []
    for number in range(len(left)):
        target = (0.5 + number * _STRIDE) % 1 * shape
        nearest = int(np.square(centres - target).sum(axis=1).argmin())
        order.append(left[nearest])
        centres[nearest] = np.inf
    return order


def _strips(shape: Shape) -> list[Area]:
    rows = _STRIP_ROWS if shape[0] >= _LEAST_STRIPS * _STRIP_ROWS else _STRIP_ROWS // 2
    tops = range(0, shape[0] - TILE + 1, rows)
    return [Area(top, 0, min(rows, shape[0] - top), shape[1]) for top in tops]


def _decoded(picture: Picture, areas: list[Area]) -> Iterator[tuple[Area, Luma]]:
    """Until a truncated file ends."""
    by_tiles = is_scattered(picture)
    for area in areas:
        luma = picture.tile(area) if by_tiles else picture.top(area.top + area.rows)[area.top :]
        if len(luma) < area.rows:
            return
        yield area, luma


class _Running:
    def __init__(
        self, comparison: Comparison, shape: Shape, threshold: float, cache: PatternCache
    ) -> None:
        self.comparison = comparison
        self._threshold = threshold
        self._overlay = Overlay(comparison.fingerprint, shape, comparison.fit, cache)
        self._covered = self._overlay.covered
        self._unread_pixels = self._covered.rows * self._covered.columns
        self._evidence = Evidence()
        self._drift = DriftEvidence(shape, is_steady=not comparison.fingerprint.drifts)

    def observe(self, patch: Patch) -> None:
        reach = patch.blocks.reach

        def prepare(pattern: Pattern) -> tuple[Pattern, PackedBlocks]:
            inner = as_tiles(pattern[reach:-reach, reach:-reach]).reshape(-1, TILE * TILE)
            return inner, patch.blocks.pattern_spectra(pattern)

        tiles, spectra = self._overlay.prepared("patch", patch.area, reach, prepare)
        self._evidence.add(*correlate_tiles(patch.tiles, tiles))
        self._unread_pixels -= self._covered.shared_pixels(patch.area)
        unread = self._unread_pixels // TILE**2
        aligned, drifted = self.comparison.aligned, self.comparison.drifted
        if aligned.is_open:
            aligned.reach(self._evidence.log_ratio(unread=unread, threshold=self._threshold))
        if drifted and drifted.is_open:
            self._drift.add(patch, spectra)
            share = self._evidence.share(unread=unread)
            drifted.reach(self._drift.log_ratio(share=share, threshold=self._threshold))
