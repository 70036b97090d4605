"""The parts of a picture in the order in which they are read: scattered as far as it allows."""

import itertools
from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from prnu_core.decoding.picture import Picture
from prnu_core.numerics.arrays import Luma
from prnu_core.numerics.shapes import Area, Shape
from prnu_core.numerics.spreading import spread_shares
from prnu_core.numerics.tiles import TILE

_LEAST_TILES = 12  # with fewer, the first would be too large a share of the frame
_MOST_TILES = 4096  # ordering them takes the square of their number
_LEAST_TILE_SIDE = 4 * TILE
_BANDS = 32  # more would stop a little sooner, and cost more than that saves
_STRIPS = 16
_LEAST_STRIP_ROWS, _MOST_STRIP_ROWS = 128, 256
_LEAST_SECTIONS = 3  # for strips to count as scattered
_USUAL_SHARE = 0.5  # of the strips; it clears nine foreign photos in ten
# Steps by these shares of the frame, from the plastic number, spread evenly at any count.
_STRIDE = np.array([0.5698403, 0.7548777])
_NEARBY = 1 / 6  # of the tiles, among which each step chooses
# Bits a pixel. On iPhones a tile's evidence is highest here, and falls at least as fast as its
# bits rise beyond.
_SMOOTH = 0.5


class Reading(IntEnum):
    """How far the patches are scattered, in a file that has no tiles."""

    LEAST = 0
    """Thin bands from the top, which need only the file's first bytes."""
    WHERE_CHEAP = 1
    """Strips, scattered if the file lets a decoder skip. Finding that out may read all of it."""
    EVERYWHERE = 2
    """Scattered strips, even if the whole frame must be decoded for them."""


def is_tiled(picture: Picture) -> bool:
    tiles = picture.tiles
    return _LEAST_TILES <= len(tiles) <= _MOST_TILES and any(
        min(each.shape) >= _LEAST_TILE_SIDE for each in tiles
    )


class Patches:
    def __init__(self, picture: Picture, reading: Reading) -> None:
        self.frame = picture.shape
        self._picture = picture
        self._bits: dict[Area, float] = {}
        self.are_scattered = is_tiled(picture)
        if self.are_scattered:
            tiles = picture.tiles.items()
            self._bits = {area: bits for area, bits in tiles if min(area.shape) >= TILE}
        self.promise = {area: _SMOOTH / max(bits, _SMOOTH) for area, bits in self._bits.items()}
        """The evidence to be expected of a pixel in each patch, against the other patches."""
        if not self._bits:
            self.promise = dict.fromkeys(self._strips(reading), 1.0)
        self._promised: dict[Area, float] = {}

    def promised(self, part: Area) -> float:
        """The sum of the promise of the pixels in this part of the frame."""
        if part not in self._promised:
            shares = (part.shared_pixels(area) * each for area, each in self.promise.items())
            self._promised[part] = sum(shares)
        return self._promised[part]

    def __iter__(self) -> Iterator[tuple[Area, Luma]]:
        """The patches in the order of reading, without those that a truncated file lacks."""
        picture = self._picture
        if self._bits:
            yield from ((area, picture.tile(area)) for area in self._scattered())
            return
        for area in self.promise:
            luma = picture.rows(area.top, area.rows)
            if len(luma) == area.rows:
                yield area, luma

    def _strips(self, reading: Reading) -> list[Area]:
        picture, (height, _) = self._picture, self.frame
        if reading is Reading.LEAST:
            return _spread([0], max(round(height / _BANDS / TILE), 1) * TILE, self.frame)
        rows = round(height / _STRIPS / TILE) * TILE
        rows = min(max(rows, _LEAST_STRIP_ROWS), _MOST_STRIP_ROWS)
        tops, is_everywhere = picture.sections(rows), reading is Reading.EVERYWHERE
        if is_everywhere and len(tops) == 1:
            tops = list(range(0, height, rows))
        picture.expect_rows(height if is_everywhere else round(_USUAL_SHARE * height))
        self.are_scattered = len(tops) >= _LEAST_SECTIONS
        return _spread(tops, rows, self.frame)

    def _scattered(self) -> Iterator[Area]:
        """Near each step, the tile with the fewest bits: it decodes fastest, and shows most."""
        areas, bits = list(self._bits), np.array(list(self._bits.values()))
        corners, sides = np.hsplit(np.array(areas), 2)
        centres, choice = corners + sides / 2, round(_NEARBY * len(areas)) or 1
        for number in range(len(areas)):
            target = (0.5 + number * _STRIDE) % 1 * self._picture.shape
            nearest = np.square(centres - target).sum(axis=1).argsort(kind="stable")
            nearest = nearest[: min(choice, len(areas) - number)]
            chosen = nearest[bits[nearest].argmin()]
            centres[chosen] = np.inf
            yield areas[chosen]


def _spread(tops: list[int], rows: int, frame: Shape) -> list[Area]:
    """Each step takes the next strip of the section in which that lies nearest."""
    height, width = frame
    sections = [
        [Area(y, 0, min(rows, end - y), width) for y in range(top, end - TILE + 1, rows)]
        for top, end in itertools.pairwise([*tops, height])
    ]
    if len(sections) == 1:
        return sections[0]
    strips: list[Area] = []
    shares = spread_shares(0.5)
    while sections := [each for each in sections if each]:
        target = next(shares) * height
        nearest = min(sections, key=lambda each: abs(each[0].top + rows / 2 - target))
        strips.append(nearest.pop(0))
    return strips
