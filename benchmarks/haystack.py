"""Thousands of distinct photos of one frame size, one in a hundred of them a true match.

A foreign photo is a real one rolled sideways by whole JPEG blocks, and perhaps mirrored. Its
scene, its noise and its compression are the camera's own, but no fingerprint is in place.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from PIL import Image, ImageChops, ImageOps, JpegImagePlugin

from tests.support import photos

_BLOCK = 16


@dataclass(frozen=True)
class Haystack:
    camera: str
    folder: Path

    @property
    def references(self):
        return photos.PHOTOS / "references" / self.camera

    @property
    def foreign(self):
        return sorted(self.folder.glob("*-foreign.jpg"))

    @property
    def files(self):
        return sorted(self.folder.iterdir())


def small(work, count):
    scenes = [path for path, camera in photos.truth().items() if camera.startswith("nikon")]
    return _build(Haystack("nikon_d70s_1", work / f"small-{count}"), scenes, count)


def large(work, count):
    scenes = [path for path, camera in photos.truth().items() if camera == "canon_sx260"]
    scenes += photos.references()["canon_sx260"]
    return _build(Haystack("canon_sx260", work / f"large-{count}"), scenes, count)


def _build(haystack, scenes, count):
    if haystack.folder.exists() and len(haystack.files) == count:
        return haystack
    haystack.folder.mkdir(parents=True, exist_ok=True)
    own = [path for path, camera in photos.truth().items() if camera == haystack.camera]
    plans = {path: [] for path in scenes}
    for number in range(count):
        is_own = number % 100 == 50
        source = own[number // 100 % len(own)] if is_own else scenes[number % len(scenes)]
        name = haystack.folder / f"{number:05}-{'own' if is_own else 'foreign'}.jpg"
        plans[source].append((name, is_own))
    with ProcessPoolExecutor() as pool:
        list(pool.map(_write_copies, plans.items()))
    return haystack


def _write_copies(plan):
    source, copies = plan
    with Image.open(source) as original:
        settings = {
            "qtables": original.quantization,
            "subsampling": JpegImagePlugin.get_sampling(original),
            "exif": original.info.get("exif", b""),
        }
        original.draft("YCbCr", original.size)
        shifts = original.width // _BLOCK - 1
        assert len(copies) <= 2 * shifts, "too few photos for so many distinct files"
        for index, (name, is_own) in enumerate(copies):
            if is_own:
                copy = original.copy()
                copy.paste((128, 128, 128), (index * 8, 512, index * 8 + 8, 520))
            else:
                copy = ImageOps.mirror(original) if index >= shifts else original
                copy = ImageChops.offset(copy, _BLOCK * (1 + index % shifts), 0)
            copy.save(name, **settings)
