"""The real photos, which are not part of the project, and copies derived from them."""

import csv
import os
from functools import cache
from pathlib import Path

import numpy as np
import scipy.ndimage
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


def is_match(photo, fingerprint, *, deep=False, cache=None):
    """By the judge that a scan asks."""
    test = examination(photo, cache)
    found = test.search(fingerprint) if deep else test.correlate(fingerprint)
    return test.judge(fingerprint, found).is_match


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


def cut_and_rescaled(pixels, random):
    """40 to 80% of the area, scaled by 0.6 to 1.3; and the cut as (left, top, right, bottom)."""
    rows, columns = pixels.shape
    area = random.uniform(0.4, 0.8)
    wide = random.uniform(area, 1)
    height, width = round(rows * area / wide), round(columns * wide)
    top, left = int(random.integers(rows - height + 1)), int(random.integers(columns - width + 1))
    box = (left, top, left + width, top + height)
    scale = random.uniform(0.6, 1.3)
    size = (round(width * scale), round(height * scale))
    return np.array(Image.fromarray(pixels).crop(box).resize(size, Image.Resampling.BICUBIC)), box


def lens_corrected(pixels, share, *, keeps_corners=False):
    """Each corner shows what lay `share` of the diagonal further out, unless it is scaled back."""
    centre = (np.array(pixels.shape, np.float32) - 1) / 2
    y, x = np.indices(pixels.shape, np.float32) - centre[:, np.newaxis, np.newaxis]
    factor = 1 + np.float32(2 * share) * (y * y + x * x) / np.square(centre).sum()
    factor /= 1 + 2 * share * keeps_corners
    places = [y * factor + centre[0], x * factor + centre[1]]
    return scipy.ndimage.map_coordinates(pixels, places, order=1)
