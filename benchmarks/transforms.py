"""Which copies of the real photos still match: other formats, turns, sizes, crops and zooms."""

import io
import subprocess
from collections import defaultdict
from functools import partial

import numpy as np
import pillow_heif
from PIL import Image

from benchmarks.meter import show
from camsift.simulation import encode
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.transforms import whole_frame_transforms
from prnu_core.matching.thresholds import evidence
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


def _others(camera, quick):
    return [] if quick else [own for name, (own, *_) in CAMERAS.items() if name != camera]


def _default(content, camera, quick):
    """Matched by the full test, matched through the screen, and the highest foreign score."""
    test, own = photos.examination(content, _cache), CAMERAS[camera][0]
    passed = test.screen([own]).passed(0)
    matched = test.judge(own, test.correlate(own)).is_match
    shape = photos.picture(content).shape
    fitting = [each for each in _others(camera, quick) if whole_frame_transforms(shape, each.shape)]
    return matched, matched and passed, [evidence(test.correlate(each)) for each in fitting]


def _deep(content, camera, quick):
    """The same for the deep search, whose scores count less its penalty. It has no screen."""
    test, own = photos.examination(content, _cache), CAMERAS[camera][0]
    matched = test.judge(own, test.search(own)).is_match
    foreign = filter(None, map(test.search, _others(camera, quick)))
    return matched, matched, [evidence(each) for each in foreign]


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


def _measure(quick, item):
    number, (path, camera) = item
    pixels = photos.luma(path)
    pce = photos.examination(path.read_bytes(), _cache).correlate(CAMERAS[camera][0]).pce
    if pce < Method.threshold:
        return []
    containers = [] if quick else _containers(path)
    rows = [(name, _default(content, camera, quick)) for name, content in containers]
    for side, quality in _SIZES:
        content = encode(photos.downscaled(pixels, side), quality=quality)
        rows.append((f"{side} px, quality {quality}", _default(content, camera, quick)))
    if pce > 500 and not (quick and number % 4):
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
        rows += [
            (f"--deep, {name}", _deep(encode(copy), camera, quick)) for name, copy in deep.items()
        ]
    return rows


def report(pool, quick):
    results = defaultdict(list)
    for rows in pool.map(partial(_measure, quick), enumerate(photos.truth().items()), chunksize=1):
        for name, result in rows:
            results[name].append(result)
    show("Copy", "Copies", "Full test", "Through the screen", "Highest foreign PCE")
    for name, values in results.items():
        matched, kept, foreign = zip(*values, strict=True)
        scores = [score for each in foreign for score in each]
        highest = f"{max(scores):.1f}" if scores else "-"
        show(name, str(len(values)), str(sum(matched)), str(sum(kept)), highest)
