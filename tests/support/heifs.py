"""HEICs of any layout, put together from tiles that x265 coded, and libheif's reading of them."""

import io
import struct

import numpy as np
import pillow_heif

from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.heif.items import read_items
from prnu_core.decoding.heif.whole import WholeHeif


def deep_heif(colour, **options):
    """Of ten bits."""
    samples = (colour * np.uint16(257)).tobytes()
    file = io.BytesIO()
    picture = pillow_heif.from_bytes("RGB;16", colour.shape[1::-1], samples)
    picture.save(file, quality=90, enc_params={"preset": "ultrafast"}, **options)
    return file.getvalue()


def by_libheif(content):
    source = MemoryBytes(content)
    return WholeHeif(source, read_items(source))


def aperture(width, height, across, down):
    """A crop to this size, whose centre lies this many half pixels off the picture's."""
    return b"clap", struct.pack(">IIIIiIiI", width, 1, height, 1, across, 2, down, 2)


def with_properties(content, *properties):
    """The same picture, with these properties after its own."""
    source = MemoryBytes(content)
    items = read_items(source)
    items.primary.properties += properties
    return _write(items, source)


def _box(kind, *parts):
    content = b"".join(parts)
    return (8 + len(content)).to_bytes(4) + kind + content


def _write(items, source):
    listed = list(dict.fromkeys(each for item in items.by_id.values() for each in item.properties))
    kinds, links, uses = [], [], []
    for id_, item in items.by_id.items():
        kinds.append(_box(b"infe", struct.pack(">B2xBH2x4sx", 2, item.is_hidden, id_, item.kind)))
        links += [
            _box(kind, struct.pack(f">{2 + len(targets)}H", id_, len(targets), *targets))
            for kind, targets in item.references.items()
        ]
        numbers = bytes(0x81 + listed.index(each) for each in item.properties)
        uses.append(struct.pack(">HB", id_, len(numbers)) + numbers)
    start = _box(b"ftyp", b"heic\0\0\0\0mif1heic")
    contents = {id_: item.read(source) for id_, item in items.by_id.items()}
    offset, places = len(start) + 8, []
    for id_, content in contents.items():
        places.append(struct.pack(">HHHII", id_, 0, 1, offset, len(content)))
        offset += len(content)
    count = len(contents)
    meta = _box(
        b"meta",
        bytes(4),
        _box(b"hdlr", bytes(8), b"pict", bytes(13)),
        _box(b"pitm", bytes(4), items.primary_id.to_bytes(2)),
        _box(b"iloc", bytes(4), b"\x44\0", count.to_bytes(2), *places),
        _box(b"iinf", bytes(4), count.to_bytes(2), *kinds),
        _box(b"iref", bytes(4), *links),
        _box(
            b"iprp",
            _box(b"ipco", *(_box(*each) for each in listed)),
            _box(b"ipma", bytes(4), count.to_bytes(4), *uses),
        ),
    )
    return start + _box(b"mdat", *contents.values()) + meta
