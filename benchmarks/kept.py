"""What the screen keeps of the full test's matches: as shot, moved, stripped and forged."""

import json
import zlib
from collections import defaultdict
from itertools import groupby, pairwise
from multiprocessing import Pool
from operator import itemgetter

import numpy as np
from PIL import Image

from benchmarks.meter import show
from benchmarks.phones import evidence
from camsift.simulation import encode
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.drift.blocks import reach_of
from prnu_core.geometry.drift.search import GRADIENT
from prnu_core.geometry.transforms import whole_frame_transforms
from prnu_core.matching.thresholds import best_pce
from tests.support import photos
from tests.support.pictures import as_original

_QUALITY = 92
_MESH = 16
_fingerprints = {}
_cache = PatternCache(1 << 29)


def _moved(luma, random, *, is_bent):
    """Shifted, turned and stretched, or else bent as by a lens's correction, within the reach."""
    (rows, columns), reach = luma.shape, reach_of(luma.shape)
    half, centre = max(rows, columns) / 2, np.array([columns, rows]) / 2
    turn, scale = random.uniform(-1, 1, 2) * GRADIENT * reach
    shift = random.uniform(-1, 1, 2) * (reach - max(abs(turn), abs(scale)))
    wider = random.uniform(-1.5, 1.5)
    matrix = np.array([[scale + wider, -turn], [turn, scale]])
    bend = random.choice([-1, 1]) * random.uniform(0.15, 0.4) * reach

    def source(x, y):
        place = (np.array([x, y]) - centre) / half
        if is_bent:
            return (x, y) + shift / 8 + bend * place * (place @ place - 0.5)
        return (x, y) + shift + matrix @ place

    xs, ys = (np.linspace(0, side, _MESH + 1).astype(int).tolist() for side in (columns, rows))
    mesh = [
        ((a, c, b, d), np.concatenate([source(a, c), source(a, d), source(b, d), source(b, c)]))
        for a, b in pairwise(xs)
        for c, d in pairwise(ys)
    ]
    image = Image.fromarray(luma)
    return np.asarray(image.transform(image.size, Image.Transform.MESH, mesh, Image.BICUBIC))


def _copies(path):
    """With no metadata. Each is saved once, so that its pixels are the same under any header."""
    luma, random = photos.luma(path), np.random.default_rng(zlib.crc32(path.name.encode()))
    patched = luma.copy()
    patched[: len(luma) // 3] = luma[::-1][: len(luma) // 3]
    yield "in place", luma
    yield "moved", _moved(luma, random, is_bent=False)
    if random.random() < 0.5:
        yield "bent", _moved(luma, random, is_bent=True)
    else:
        yield "top third replaced", patched


def _matches(path, fingerprint, folder):
    """The score of each form that the full test matches. They are kept for a later run."""

    def score(content):
        test = photos.examination(content, _cache)
        found = test.correlate(fingerprint)
        return best_pce(found) if test.judge(fingerprint, found).is_match else None

    listed = folder / "scores.json"
    if not listed.exists():
        folder.mkdir(parents=True, exist_ok=True)
        fits = whole_frame_transforms(photos.picture(path.read_bytes()).shape, fingerprint.shape)
        scores = {"as shot": fits and score(path.read_bytes())}
        for form, luma in _copies(path) if scores["as shot"] else ():
            content = encode(np.ascontiguousarray(luma), quality=_QUALITY)
            (folder / form).write_bytes(content)
            scores[form] = score(content)
        listed.write_text(json.dumps({form: each for form, each in scores.items() if each}))
    return json.loads(listed.read_text())


def _headers(form, path, folder):
    if form == "as shot":
        yield "its own header", path.read_bytes()
        return
    content, metadata = (folder / form).read_bytes(), photos.picture(path.read_bytes()).metadata()
    yield "EXIF kept", as_original(content, Make=metadata.make, Model=metadata.model)
    yield "no metadata", content
    if form == "in place":
        yield "a forged header", as_original(content, Make="Acme", Model="Other 1")


def _trials(camera, own):
    fingerprint, trials = _fingerprints[camera], []
    for path, folder in own:
        for form, score in _matches(path, fingerprint, folder).items():
            for header, content in _headers(form, path, folder):
                is_kept = photos.examination(content, _cache).screen([fingerprint]).passed(0)
                trials.append(((form, header), score, is_kept))
    return trials


def report(sets, cameras, work):
    _fingerprints.update({name: each for name, (each, _) in cameras.items()})
    own = sorted(
        (camera, path, work / folder.name / path.name)
        for folder in sets
        for path, camera in evidence(folder).items()
        if camera in cameras
    )
    by_camera = [(name, [e[1:] for e in each]) for name, each in groupby(own, itemgetter(0))]
    results = defaultdict(list)
    with Pool() as pool:
        for trials in pool.starmap(_trials, by_camera, 1):
            for kind, score, is_kept in trials:
                results[kind].append((round(score), is_kept))
    for kind, trials in sorted(results.items()):
        lost = sorted(score for score, is_kept in trials if not is_kept)
        show(*kind, f"kept {len(trials) - len(lost)} of {len(trials)}", f"lost PCEs {lost}")
