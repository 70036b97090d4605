"""Which copies of the real photos still match: other formats, turns, sizes, crops and zooms."""

import io
import subprocess
from collections import defaultdict

import numpy as np
import pillow_heif
from PIL import Image

from benchmarks.meter import show
from camsift.simulation import encode
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.transforms import whole_frame_transforms
from prnu_core.matching.thresholds import search_penalty
from prnu_core.screening.method import Method
from tests.support import photos

CAMERAS = {}

_SIZES = ((2048, 85), (1600, 75), (1080, 75), (1000, 85))
_REWRITES = {
    "progressive": ["-progressive"],
    **{f"turned {d}°": ["-rotate", str(d)] for d in (90, 180, 270)},
    **{f"turned {d}°, trimmed": ["-rotate", str(d), "-trim"] for d in (90, 180, 270)},
}
_cache = PatternCache(2 << 30)


def _default(content, camera):
    """Matched by the full test, matched through the screen, and the highest foreign PCE."""
    picture = photos.picture(content)
    test = photos.examination(content, _cache)
    scores = {
        name: test.correlate(own).pce
        for name, (own, *_) in CAMERAS.items()
        if whole_frame_transforms(picture.shape, own.shape)
    }
    matched = scores.pop(camera) >= Method.threshold
    passed = photos.examination(content, _cache).screen(CAMERAS[camera][:1]).passed(0)
    return matched, matched and passed, max(scores.values(), default=0.0)


def _deep(content, camera):
    """The same for the deep search, whose scores count less its penalty. It has no screen."""
    test = photos.examination(content, _cache)
    found = {name: test.search(own) for name, (own, *_) in CAMERAS.items()}
    scores = {name: c.pce - search_penalty(c.searched) for name, c in found.items() if c}
    matched = scores.pop(camera) >= Method.threshold
    return matched, matched, max(scores.values(), default=0.0)


def _containers(path):
    for name, flags in _REWRITES.items():
        yield f"JPEG, {name}", subprocess.check_output(["jpegtran", *flags, path])
    with Image.open(path) as image:
        colour = np.array(image)
        for orientation in range(1, 9):
            exif = Image.Exif()
            exif[0x0112] = orientation
            block = exif.tobytes()
            segment = b"\xff\xe1" + (len(block) + 2).to_bytes(2) + block
            yield "JPEG, each orientation tag", b"\xff\xd8" + segment + path.read_bytes()[2:]
    yield "PNG", encode(colour, "PNG", compress_level=0)
    yield "TIFF", encode(colour, "TIFF")
    yield "WebP, quality 95", encode(colour, "WEBP", quality=95, method=0)
    heic = io.BytesIO()
    pillow_heif.from_pillow(Image.fromarray(colour)).save(
        heic, quality=90, enc_params={"preset": "ultrafast"}
    )
    yield "HEIC, quality 90", heic.getvalue()


def _measure(item):
    number, (path, camera) = item
    pixels = photos.luma(path)
    pce = photos.examination(path.read_bytes(), _cache).correlate(CAMERAS[camera][0]).pce
    if pce < Method.threshold:
        return []
    rows = [(name, _default(content, camera)) for name, content in _containers(path)]
    for side, quality in _SIZES:
        content = encode(photos.downscaled(pixels, side), quality=quality)
        rows.append((f"{side} px, quality {quality}", _default(content, camera)))
    if pce > 500:
        random = np.random.default_rng(number)
        wide = min(pixels.shape[1] * 9 // 16, len(pixels))
        deep = {
            "mirrored": pixels[:, ::-1],
            "half the area": photos.half_crop(pixels, random)[0],
            "zoomed up to 1.5": photos.zoomed(pixels, random.uniform(1.02, 1.5)),
            "16:9 cut at 2048 px": photos.downscaled(
                pixels[(len(pixels) - wide) // 2 :][:wide], 2048
            ),
        }
        rows += [(f"--deep, {name}", _deep(encode(copy), camera)) for name, copy in deep.items()]
    return rows


def report(pool):
    results = defaultdict(list)
    for rows in pool.map(_measure, enumerate(photos.truth().items()), chunksize=1):
        for name, result in rows:
            results[name].append(result)
    show("Copy", "Copies", "Full test", "Through the screen", "Highest foreign PCE")
    for name, values in results.items():
        matched, kept, foreign = zip(*values, strict=True)
        show(name, str(len(values)), str(sum(matched)), str(sum(kept)), f"{max(foreign):.1f}")
