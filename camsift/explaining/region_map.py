"""Draw where the fingerprint was found. It shows sums over regions, and no pixel of the photo."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from camsift.explaining.absence import shown_as
from camsift.explaining.drawings import data_uri
from prnu_core.matching.regions import Region, RegionMap, Showing
from prnu_core.numerics.shapes import Shape

COLOURS = {
    Showing.FOUND: (31, 94, 168),
    Showing.FAINT: (180, 214, 252),  # any paler, and it looks grey over a photo
    Showing.BLIND: (150, 150, 150),
    Showing.MISSING: (230, 126, 18),
}
_LONG_SIDE = 224
_FULL_COLOUR_Z = 8.0
_ARROW = 0.45  # of a region, for the largest drift


@dataclass(frozen=True)
class MapDrawing:
    width: int
    height: int
    image: str
    arrows: str
    """An SVG path: from each drifted region's centre towards its place on the sensor."""
    largest_drift: int
    missing: int
    weak: int
    """The regions that fall short of what was expected, but not so far as to be called missing."""
    regions: int


def draw_map(found: RegionMap, frame: Shape) -> MapDrawing:
    height, width = (round(side * _LONG_SIDE / max(frame)) for side in frame)
    tall, wide = height / len(found.rows), width / len(found.rows[0])
    regions = [region for row in found.rows for region in row]
    largest = max(max(abs(region.down), abs(region.across)) for region in regions)
    length = _ARROW * min(tall, wide) / max(largest, 1)
    arrows = "".join(
        f"M{(x + 0.5) * wide:.0f} {(y + 0.5) * tall:.0f}"
        f"l{region.across * length:.1f} {region.down * length:.1f}"
        for y, row in enumerate(found.rows)
        for x, region in enumerate(row)
        if region.down or region.across
    )
    short = sum(region.showing is Showing.MISSING for region in regions)
    missing = sum(row.count(Showing.MISSING) for row in shown_as(found))
    image = data_uri(colour_cells(found), "png")
    return MapDrawing(width, height, image, arrows, largest, missing, short - missing, len(regions))


def colour_cells(found: RegionMap) -> Image.Image:
    """One pixel for each region."""
    colours = [
        list(map(_colour, regions, showings))
        for regions, showings in zip(found.rows, shown_as(found), strict=True)
    ]
    return Image.fromarray(np.array(colours, np.uint8))


def _colour(region: Region, showing: Showing) -> list[int]:
    if showing in (Showing.BLIND, Showing.MISSING):
        return list(COLOURS[showing])
    share = min(max(region.z / _FULL_COLOUR_Z, 0), 1)
    pairs = zip(COLOURS[Showing.FAINT], COLOURS[Showing.FOUND], strict=True)
    return [round(pale + share * (full - pale)) for pale, full in pairs]
