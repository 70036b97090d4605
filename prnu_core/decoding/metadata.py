"""The few EXIF fields that bear on a match. They can put it in doubt, and never make one."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PIL import ExifTags, Image

from prnu_core.errors import CamsiftError

_Tag = ExifTags.Base

# Values as ExifTool's EXIF table gives them. CustomRendered above 1 is Apple's extension.
_MODES: dict[int, dict[int, tuple[str, ...]]] = {
    _Tag.CustomRendered: {
        2: ("hdr",),
        3: ("hdr",),
        6: ("panorama",),
        7: ("portrait", "hdr"),
        8: ("portrait",),
    },
    _Tag.SceneCaptureType: {2: ("portrait",)},
    _Tag.CompositeImage: {2: ("composite",), 3: ("composite",)},
}
# In these makers' cameras the portrait mode only opens the aperture.
_CAMERA_MAKERS = re.compile(
    r"canon|nikon|olympus|om digital|fujifilm|panasonic|pentax|ricoh|casio|kodak|minolta",
    re.IGNORECASE,
)


# Cameras put their firmware's version in the same tag, so only known editors count.
_EDITORS = re.compile(
    r"adobe|photoshop|lightroom|gimp|snapseed|picasa|paint|pixelmator|affinity|darktable"
    r"|rawtherapee|capture one|luminar|acdsee|irfanview|xnview|faststone|imagemagick|digikam"
    r"|instagram|picsart|vsco|facetune|meitu|canva|dxo|topaz|photoscape|editor|iphoto|aperture"
    r"|^photos \d",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Metadata:
    make: str = ""
    model: str = ""
    software: str = ""
    taken: str = ""
    digital_zoom: float = 1.0
    modes: tuple[str, ...] = ()

    @property
    def names_editor(self) -> bool:
        return bool(_EDITORS.search(self.software))

    @property
    def maker(self) -> str:
        """The first word of the make, which is all that its spellings have in common."""
        return self.make.casefold().partition(" ")[0]


def read_metadata(load: Callable[[], Image.Exif], *, names_only: bool = False) -> Metadata:
    """Broken EXIF counts as none: it says nothing against the pixels.

    The make, the model and the software alone take a fifth of the time.
    """
    try:
        exif = load()
        tags = exif if names_only else {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
        modes = {mode for tag, names in _MODES.items() for mode in names.get(tags.get(tag, 0), ())}
        zoom = float(tags.get(_Tag.DigitalZoomRatio) or 1)
    except CamsiftError:
        raise
    except Exception:  # noqa: BLE001 - Pillow raises all kinds of errors on malformed tags
        return Metadata()
    make = _text(tags.get(_Tag.Make))
    if _CAMERA_MAKERS.search(make):
        modes.discard("portrait")
    return Metadata(
        make=make,
        model=_text(tags.get(_Tag.Model)),
        software=_text(tags.get(_Tag.Software)),
        taken=_text(tags.get(_Tag.DateTimeOriginal)),
        digital_zoom=zoom if math.isfinite(zoom) and zoom > 1 else 1.0,
        modes=tuple(sorted(modes)),
    )


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode("latin-1")
    return value.partition("\0")[0].strip()[:200] if isinstance(value, str) else ""
