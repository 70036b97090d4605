"""What a seized drive holds, made from real phones' photos of one frame size."""

import itertools
import random
import shutil
import subprocess
from functools import cached_property

import numpy as np
from PIL import Image

from benchmarks.meter import ROUNDS
from benchmarks.phones import evidence
from camsift.simulation import encode
from tests.support import photos

FRAME = (3024, 4032)
MIXED_SHARES = {
    "camera JPEG": 0.18,
    "own model's JPEG": 0.02,
    "HEIC": 0.135,
    "own model's HEIC": 0.015,
    "messenger copy": 0.20,
    "screenshot": 0.10,
    "web picture": 0.15,
    "other file": 0.20,
}
_SCENES = 24
_SCREEN = (1170, 2532)


def _model(path):
    return photos.picture(path.read_bytes()).metadata().model.encode()


class Drives:
    def __init__(self, phones, without, work):
        """`without` is the enrolled camera, so that every file is foreign."""
        self._own_model = _model(next((phones / "references" / without).iterdir()))
        paths = [path for path, camera in evidence(phones).items() if camera != without]
        paths += [path for path in phones.glob("references/*/*") if path.parent.name != without]
        paths = [path for path in sorted(paths) if photos.picture(path.read_bytes()).shape == FRAME]
        self._random, self._work = random.Random(0), work
        self._random.shuffle(paths)
        self.jpegs = [path for path in paths if path.suffix == ".jpg"]
        self.heics = [path for path in paths if path.suffix == ".heic"]
        self._widths = iter(self._random.sample(range(1200, 1600), 400))

    def of(self, kind, count):
        """A folder with `warm-up` and `timed` for each round. No odd size is met twice."""
        names = (f"{kind}-{count}-{each if kind == 'odd size' else 0}" for each in range(ROUNDS))
        return [self._fill(name, {kind: count}) for name in names]

    def copies(self, name, paths):
        folder = self._work / name
        for part, own in (("warm-up", paths[:1]), ("timed", paths)):
            (folder / part).mkdir(parents=True, exist_ok=True)
            for path in own:
                shutil.copyfile(path, folder / part / path.name)
        return [folder] * ROUNDS

    def mixed(self, count):
        counts = {kind: round(share * count) for kind, share in MIXED_SHARES.items()}
        return [self._fill(f"mixed-{each}", counts) for each in range(ROUNDS)]

    def _fill(self, name, counts):
        folder = self._work / name
        for part, share in (("warm-up", 8), ("timed", 1)) if not folder.exists() else ():
            (folder / part).mkdir(parents=True)
            for kind, count in counts.items():
                for number in range(max(count // share, 1)):
                    self._write(kind, number, folder / part / f"{kind}-{number:04}")
        return folder

    def _write(self, kind, number, stem):
        if real := {"camera JPEG": self.jpegs, "HEIC": self.heics}.get(kind):
            source = real[number % len(real)]
            shutil.copyfile(source, stem.with_suffix(source.suffix))
        elif real := {"own model's JPEG": self.jpegs, "own model's HEIC": self.heics}.get(kind):
            source = real[number % len(real)]
            model = _model(source)
            renamed = source.read_bytes().replace(model, self._own_model.ljust(len(model), b"\0"))
            stem.with_suffix(source.suffix).write_bytes(renamed)
        elif kind == "stripped JPEG":  # which loses its restart markers too
            source = self.jpegs[number % len(self.jpegs)]
            command = ["jpegtran", "-copy", "none", "-outfile", stem.with_suffix(".jpg"), source]
            subprocess.run(command, check=True)
        elif kind == "other file":
            stem.with_suffix(".dat").write_bytes(b"data" + self._random.randbytes(200_000))
        elif kind == "screenshot":
            screen = Image.new("RGB", _SCREEN, "white")
            screen.paste(self._scenes[number % _SCENES].resize((1170, 878)), (0, 400))
            stem.with_suffix(".png").write_bytes(
                encode(np.asarray(screen), "PNG", compress_level=1)
            )
        else:
            scene = self._scenes[number % _SCENES]
            width = {
                "messenger copy": lambda: scene.width,
                "odd size": lambda: next(self._widths),
                "web picture": lambda: self._random.randrange(300, 1600),
            }[kind]()
            copy = np.asarray(scene.resize((width, round(width * 0.75)), Image.Resampling.BICUBIC))
            # Rolled, so that no two are the same trial.
            copy = np.roll(copy, 16 * (number // _SCENES), axis=1)
            content = encode(copy, quality=80, progressive=kind == "messenger copy")
            stem.with_suffix(".jpg").write_bytes(content)

    @cached_property
    def _scenes(self):
        return [
            Image.open(path).resize((1600, 1200), Image.Resampling.LANCZOS)
            for path in itertools.islice(itertools.cycle(self.jpegs), _SCENES)
        ]
