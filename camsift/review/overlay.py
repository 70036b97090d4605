"""Lay the map of evidence over the picture that it is about."""

from PIL import Image

from camsift.explaining.region_map import colour_cells
from prnu_core.geometry.transforms import Transform
from prnu_core.matching.regions import RegionMap
from prnu_core.numerics.shapes import Shape, turned

_OPACITY = 0.45
_OFF_THE_SENSOR = (150, 150, 150)


def with_map(
    image: Image.Image, regions: RegionMap, transform: Transform, picture: Shape, frame: Shape
) -> Image.Image:
    """The map is of the sensor's `frame`, so it is cut, mirrored and turned as the picture was."""
    cells = colour_cells(regions)
    rows, columns = turned(picture, transform.rotation)
    left, top = transform.shift
    box = (left, top, left + columns / transform.scale, top + rows / transform.scale)
    per_pixel = (cells.width / frame[1], cells.height / frame[0]) * 2
    cut = cells.transform(
        turned(image.size, transform.rotation),
        Image.Transform.EXTENT,
        [edge * share for edge, share in zip(box, per_pixel, strict=True)],
        fillcolor=_OFF_THE_SENSOR,
    )
    if transform.mirrored:
        cut = cut.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
    grey = image.convert("L").convert("RGB")  # the picture's own colours would pass for the map's
    return Image.blend(grey, cut.rotate(transform.rotation, expand=True), _OPACITY)
