"""HEIC and HEIF: tile by tile where the layout is a camera's, and whole by libheif otherwise."""

from prnu_core.decoding.boxes import boxes, find_meta
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.heif.items import read_items
from prnu_core.decoding.heif.layout import find_layout
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.decoding.signatures import HEIF_BRANDS, iso_brand
from prnu_core.errors import UnreadableError


def _open(source: ByteSource) -> Picture:
    meta = find_meta(source)
    if meta and meta.end > source.size:
        raise UnreadableError("truncated HEIF: it ends within its index, before any picture")
    if meta is None and any(box.end > source.size for box in boxes(source, 0, source.size)):
        raise UnreadableError("truncated HEIF: its index lay at its end, and is lost")
    # Each decoder takes memory and time to load, and most files need only one.
    items = read_items(source)
    if layout := find_layout(source, items):
        from prnu_core.decoding.heif.tiled import TiledHeif

        return TiledHeif(source, items, layout)
    from prnu_core.decoding.heif.whole import WholeHeif

    return WholeHeif(source, items)


HEIF = PictureFormat(iso_brand(*HEIF_BRANDS), _open)
