"""The parts of a picture in the order in which they are read: scattered as far as it allows."""

import itertools
from collections.abc import Iterator

import numpy as np

from prnu_core.decoding.picture import Picture
from prnu_core.numerics.arrays import Luma
from prnu_core.numerics.shapes import Area, Shape
from prnu_core.numerics.spreading import spread_shares
from prnu_core.numerics.tiles import TILE

_LEAST_TILES = 12  # with fewer, the first would be too large a share of the frame
_MOST_TILES = 4096  # ordering them takes the square of their number
_LEAST_TILE_SIDE = 4 * TILE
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


def is_scattered(picture: Picture) -> bool:
    """Whether its patches come from all over the frame. This may read the whole file."""
    return is_tiled(picture) or len(picture.sections(_strip_rows(picture.shape))) >= _LEAST_SECTIONS


def is_tiled(picture: Picture) -> bool:
    tiles = picture.tiles
    return _LEAST_TILES <= len(tiles) <= _MOST_TILES and any(
        min(each.shape) >= _LEAST_TILE_SIDE for each in tiles
    )


class Patches:
    def __init__(self, picture: Picture) -> None:
        self._picture = picture
        self._bits: dict[Area, float] = {}
        if is_tiled(picture):
            tiles = picture.tiles.items()
            self._bits = {area: bits for area, bits in tiles if min(area.shape) >= TILE}
        self.promise = {area: _SMOOTH / max(bits, _SMOOTH) for area, bits in self._bits.items()}
        """The evidence to be expected of a pixel in each patch, against the other patches."""
        if not self._bits:
            self.promise = dict.fromkeys(_strips(picture), 1.0)

    def __iter__(self) -> Iterator[tuple[Area, Luma]]:
        """The patches in the order of reading, without those that a truncated file lacks."""
        picture = self._picture
        if self._bits:
            yield from ((area, picture.tile(area)) for area in self._scattered())
            return
        picture.expect_rows(round(_USUAL_SHARE * picture.shape[0]))
        for area in self.promise:
            luma = picture.rows(area.top, area.rows)
            if len(luma) == area.rows:
                yield area, luma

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


def _strips(picture: Picture) -> list[Area]:
    """Each step takes the next strip of the section in which that lies nearest."""
    (height, width), rows = picture.shape, _strip_rows(picture.shape)
    sections = [
        [Area(y, 0, min(rows, end - y), width) for y in range(top, end - TILE + 1, rows)]
        for top, end in itertools.pairwise([*picture.sections(rows), height])
    ]
    strips: list[Area] = []
    shares = spread_shares(0.5)
    while sections := [each for each in sections if each]:
        target = next(shares) * height
        nearest = min(sections, key=lambda each: abs(each[0].top + rows / 2 - target))
        strips.append(nearest.pop(0))
    return strips


def _strip_rows(shape: Shape) -> int:
    rows = round(shape[0] / _STRIPS / TILE) * TILE
    return min(max(rows, _LEAST_STRIP_ROWS), _MOST_STRIP_ROWS)
