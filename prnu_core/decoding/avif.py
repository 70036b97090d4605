"""AVIF, by libavif through Pillow."""

from prnu_core.decoding.boxes import boxes, meta_boxes
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.decoding.raster import RasterPicture
from prnu_core.decoding.signatures import iso_brand


def _open(source: ByteSource) -> Picture:
    content = source.read(0, source.size)
    return RasterPicture(MemoryBytes(_with_one_property_table(content)), "AVIF")


def _with_one_property_table(content: bytes) -> bytes:
    """Early encoders gave the alpha plane a table of its own, which libavif refuses.

    The second table's entries join the first's, and zeros keep all that follows in its place.
    """
    source = MemoryBytes(content)
    for parent in (box for box in meta_boxes(source) if box.kind == b"iprp"):
        tables = [box for box in boxes(source, parent.start, parent.end) if box.kind == b"ipma"]
        if len(tables) != 2 or tables[1].start != tables[0].end + 8:
            continue
        first, second = (content[box.start : box.end] for box in tables)
        if first[:4] == second[:4]:  # their version and flags
            start, end = tables[0].start - 8, tables[0].end + 8 + len(second)
            count = int.from_bytes(first[4:8]) + int.from_bytes(second[4:8]) & 0xFFFFFFFF
            header = (end - start).to_bytes(4) + b"ipma" + first[:4] + count.to_bytes(4)
            merged = (header + first[8:] + second[8:]).ljust(end - start, b"\0")
            return content[:start] + merged + content[end:]
    return content


AVIF = PictureFormat(iso_brand(b"avif", b"avis"), _open)
