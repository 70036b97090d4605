"""Turn a picture by its EXIF orientation, and back."""

from PIL import Image

_TO_UPRIGHT = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
_UNDONE_BY = {6: 8, 8: 6}  # each of the others undoes itself


def as_shown(stored: Image.Image, orientation: int) -> Image.Image:
    return stored.transpose(_TO_UPRIGHT[orientation]) if orientation in _TO_UPRIGHT else stored


def as_stored(shown: Image.Image, orientation: int) -> Image.Image:
    return as_shown(shown, _UNDONE_BY.get(orientation, orientation))
