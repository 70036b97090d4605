"""The flags that a picture raises by itself, whatever camera it is compared with."""

from prnu_core.decoding.metadata import Metadata
from prnu_core.decoding.picture import Picture
from prnu_core.noise.exposure import measure_exposure

_MOSTLY = 0.5


def header_flags(picture: Picture) -> tuple[str, ...]:
    applies = {
        "other-pages": picture.has_other_pages,
        "raw-preview": picture.is_preview,
        picture.damage or "": bool(picture.damage),
    }
    return tuple(flag for flag, holds in applies.items() if holds)


def picture_flags(picture: Picture, metadata: Metadata) -> tuple[str, ...]:
    exposure = measure_exposure(picture.luma)
    applies = {
        "underexposed": exposure.dark > _MOSTLY,
        "overexposed": exposure.blown > _MOSTLY,
        "edited": metadata.names_editor,
        "digital-zoom": metadata.digital_zoom > 1,
    }
    modes = [f"{mode}-mode" for mode in metadata.modes]
    return (*header_flags(picture), *(flag for flag, holds in applies.items() if holds), *modes)


def exif_text(metadata: Metadata) -> dict[str, str]:
    fields = {name: getattr(metadata, name) for name in ("make", "model", "software", "taken")}
    return {name: text for name, text in fields.items() if text}
