"""The real photos, which are not part of the project, and copies derived from them."""

import csv
import os
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image

from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.formats import open_picture
from prnu_core.decoding.picture import ArrayPicture
from prnu_core.enrolment.enrol import enrol_references
from prnu_core.enrolment.references import Reference
from prnu_core.examination.examination import Examination
from prnu_core.geometry.cache import PatternCache
from prnu_core.screening.method import Method

PHOTOS = Path(os.environ.get("CAMSIFT_TEST_PHOTOS") or Path(__file__).parents[3] / "shared/photos")
CAMERAS = (
    "canon_sx260",
    "iphone6",
    "lg_d605",
    "nikon_d70_0",
    "nikon_d70_1",
    "nikon_d70s_0",
    "nikon_d70s_1",
    "samsung_s3",
)


def truth():
    with (PHOTOS / "truth.csv").open() as file:
        return {PHOTOS / "evidence" / row["file"]: row["camera"] for row in csv.DictReader(file)}


def evidence(camera):
    return [path for path, name in truth().items() if name == camera]


def references():
    folders = sorted((PHOTOS / "references").iterdir())
    return {folder.name: sorted(folder.iterdir()) for folder in folders}


@cache
def enrolment(camera):
    """Made once a process. The tests that use it are in one xdist group, "real-photos"."""
    return enrol_references(
        [Reference(str(path), path.read_bytes) for path in references()[camera]]
    )


def picture(content):
    return open_picture(MemoryBytes(content))


def examination(photo, cache=None, **settings):
    """Of a file's bytes, or of luma."""
    opened = (
        picture(photo) if isinstance(photo, bytes) else ArrayPicture(np.ascontiguousarray(photo))
    )
    return Examination(opened, Method(**settings), cache or PatternCache())


def luma(path):
    return picture(path.read_bytes()).luma


def downscaled(pixels, long_side):
    image = Image.fromarray(pixels)
    size = [round(side * long_side / max(image.size)) for side in image.size]
    return np.array(image.resize(size, Image.Resampling.LANCZOS))


def zoomed(pixels, factor):
    """A centred digital zoom, back at the frame's size."""
    rows, columns = pixels.shape[:2]
    height, width = round(rows / factor), round(columns / factor)
    top, left = (rows - height) // 2, (columns - width) // 2
    cut = Image.fromarray(pixels[top : top + height, left : left + width])
    return np.array(cut.resize((columns, rows), Image.Resampling.BICUBIC))


def half_crop(pixels, random):
    """Half the area at a random offset, and that offset as (x, y)."""
    rows, columns = pixels.shape[:2]
    height, width = int(rows / 2**0.5), int(columns / 2**0.5)
    top, left = int(random.integers(rows - height + 1)), int(random.integers(columns - width + 1))
    return pixels[top : top + height, left : left + width], (left, top)
