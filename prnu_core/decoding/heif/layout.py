"""How the HEVC tiles of a HEIF make up its picture, before any turning or mirroring."""

import math
import struct
from dataclasses import dataclass
from fractions import Fraction

from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.heif.items import Item, Items
from prnu_core.decoding.ycbcr import Colours, is_ycbcr
from prnu_core.limits import MAX_PIXELS
from prnu_core.numerics.shapes import Shape

_GEOMETRY = (b"clap", b"irot", b"imir", b"iscl")


@dataclass(frozen=True)
class Layout:
    tiles: list[Item]
    """Row by row."""
    columns: int
    tile_shape: Shape
    shape: Shape
    corner: Shape
    """Of the picture among the tiles, after its crop: down, then across."""
    colours: Colours | None
    """None if only the coded tiles tell."""


def find_layout(source: ByteSource, items: Items) -> Layout | None:
    """None for a layout that only libheif reads right, or one that makes no sense."""
    try:
        return _layout(source, items.primary, items.coded)
    except (struct.error, ZeroDivisionError):
        return None


def _layout(source: ByteSource, primary: Item, tiles: list[Item]) -> Layout | None:
    if not tiles or not all(each.kind == b"hvc1" and each.find(b"hvcC") for each in tiles):
        return None
    tile_shape = shape = _size(tiles[0])
    rows = columns = 1
    if primary.kind == b"grid":
        if any(_size(each) != tile_shape or _geometry(each) for each in tiles):
            return None
        rows, columns, shape = _grid(primary.read(source))
    elif tiles != [primary]:
        return None
    is_covered = shape[0] <= rows * tile_shape[0] and shape[1] <= columns * tile_shape[1]
    is_bounded = len(tiles) * math.prod(tile_shape) <= 2 * MAX_PIXELS
    if len(tiles) != rows * columns or not is_covered or not is_bounded:
        return None
    steps = _geometry(primary)
    if b"iscl" in steps or b"clap" in steps[1:]:
        return None
    corner, kept = _crop(primary.find(b"clap"), shape)
    if not all(0 <= at < at + n <= whole for at, n, whole in zip(corner, kept, shape, strict=True)):
        return None
    colours = _colours(tiles[0]) or _colours(primary)
    if colours and not is_ycbcr(colours):
        return None
    return Layout(tiles, columns, tile_shape, kept, corner, colours)


def _size(item: Item) -> Shape:
    columns, rows = struct.unpack_from(">4xII", item.find(b"ispe") or b"")
    return rows, columns


def _geometry(item: Item) -> list[bytes]:
    return [kind for kind, _ in item.properties if kind in _GEOMETRY]


def _grid(content: bytes) -> tuple[int, int, Shape]:
    flags, rows, columns = struct.unpack_from("xBBB", content)
    width, height = struct.unpack_from(">4xII" if flags & 1 else ">4xHH", content)
    return rows + 1, columns + 1, (height, width)


def _crop(aperture: bytes | None, shape: Shape) -> tuple[Shape, Shape]:
    """The clean aperture gives a size, and the offset of its centre from the picture's."""
    if aperture is None:
        return (0, 0), shape
    numbers = struct.unpack_from(">IIIIiIiI", aperture)
    width, height, across, down = map(Fraction, numbers[::2], numbers[1::2])
    half = Fraction(1, 2)
    # As libheif rounds a corner that lies between pixels.
    top = math.floor(down + (shape[0] - height) / 2 + half)
    left = math.floor(across + (shape[1] - width) / 2)
    return (top, left), (math.floor(height + half), math.floor(width + half))


def _colours(item: Item) -> Colours | None:
    if profile := item.find(b"colr", b"nclx"):
        matrix, flags = struct.unpack_from(">8xHB", profile)
        return Colours(matrix, is_full_range=bool(flags & 0x80))
    return None
