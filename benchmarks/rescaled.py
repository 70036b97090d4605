"""The deep search on real photos: cuts at any scale, lens corrections, and real digital zoom."""

import csv
import itertools
import time
from multiprocessing import Pool

import numpy as np

from benchmarks.meter import show
from benchmarks.phones import evidence as evidence_of
from camsift.simulation import encode
from prnu_core.geometry.cache import PatternCache
from prnu_core.matching.thresholds import evidence
from tests.support import photos
from tests.support.commands import rows

_STRONG_PCE = 2000
_CUTS, _CORRECTIONS, _FOREIGN = 40, 20, 20
_fingerprints = {}
_cache = PatternCache()


def _search(pixels, camera):
    return _search_file(encode(np.ascontiguousarray(pixels), quality=90), camera)


def _search_file(content, camera):
    """What was found, and whether it is a match."""
    test, fingerprint = photos.examination(content, _cache), _fingerprints[camera]
    found = test.search(fingerprint)
    return found, test.judge(fingerprint, found).is_match


def _upright(path, camera):
    luma = photos.luma(path)
    found = photos.examination(luma, _cache).correlate(_fingerprints[camera])
    return np.ascontiguousarray(np.rot90(luma, -found.transform.rotation // 90))


def _cut(seed, path, camera):
    """Whether it matches, and the furthest that an edge is from its true place."""
    copy, box = photos.cut_and_rescaled(_upright(path, camera), np.random.default_rng(seed))
    found, is_match = _search(copy, camera)
    corner, centre = np.array(found.placement.corner), np.array(found.placement.centre)
    edges = np.concatenate([corner[::-1], (2 * centre - corner)[::-1]])
    return is_match, float(np.abs(edges - box).max())


def _corrected(seed, path, camera):
    share = np.random.default_rng(seed).uniform(0.005, 0.03) * (-1) ** seed
    copy = photos.lens_corrected(_upright(path, camera), share, keeps_corners=seed % 4 > 1)
    found, is_match = _search(copy, camera)
    return is_match, abs(found.placement.distortion - share)


def _foreign(seed, path, camera):
    found, _ = _search(
        photos.cut_and_rescaled(photos.luma(path), np.random.default_rng(seed))[0], camera
    )
    return found.pce, evidence(found)


def _zoomed(path, camera):
    content = path.read_bytes()
    found, is_match = _search_file(content, camera)
    zoom = photos.picture(content).metadata().digital_zoom
    verdict = "match" if is_match else "no match"
    return path.name, f"EXIF {zoom:.2f}", verdict, f"PCE {found.pce:.0f}", found.transform


def _trials(pairs, count):
    return [(seed, *pair) for seed, pair in zip(range(count), itertools.cycle(pairs))]


def _nearest_other(camera):
    """Of the same frame where there is one, since those share the most."""
    pixels = _fingerprints[camera].pattern.size
    others = (
        name for name, each in _fingerprints.items() if name != camera and not each.unfiltered
    )
    return min(others, key=lambda name: abs(_fingerprints[name].pattern.size - pixels))


def report(sets, case, cameras):
    """`case` has had a scan of the sets' evidence."""
    _fingerprints.update({name: fingerprint for name, (fingerprint, _) in cameras.items()})
    found = rows(case)
    strong = [
        (path, camera)
        for folder in sets
        for path, camera in evidence_of(folder).items()
        if (row := found[str(path.resolve())])["verdict"] == "match" and row["pce"] > _STRONG_PCE
    ]
    with Pool() as pool:
        cuts = pool.starmap(_cut, _trials(strong, _CUTS), 1)
        errors = [error for matches, error in cuts if matches]
        show(
            f"Cut and rescaled, from {len(strong)} photos",
            f"{len(errors)} of {len(cuts)} match",
            f"{sum(error <= 2 for error in errors)} within 2 pixels; at worst {max(errors):.1f}",
        )
        corrected = pool.starmap(_corrected, _trials(strong, _CORRECTIONS), 1)
        errors = [error for matches, error in corrected if matches]
        show("Lens corrected", f"{len(errors)} of {len(corrected)} match", f"{max(errors):.2%} off")
        pairs = [(path, _nearest_other(camera)) for path, camera in strong]
        pces, net = zip(*pool.starmap(_foreign, _trials(pairs, _FOREIGN), 1), strict=True)
        show(
            f"{len(pces)} foreign copies",
            f"PCE {max(pces):.1f}",
            f"{max(net):.1f} net of the search",
        )
        for table in (path for folder in sets for path in folder.glob("truth-zoom.csv")):
            with table.open() as file:
                shots = [
                    (table.parent / "zoom" / r["file"], r["camera"]) for r in csv.DictReader(file)
                ]
            for row in pool.starmap(_zoomed, shots, 1):
                show(*row)


def time_foreign(fingerprint, path):
    """CPU seconds for a foreign picture of 3 megapixels."""
    copy = photos.downscaled(photos.luma(path)[100:-100, 150:-150], 2000)
    test = photos.examination(encode(copy, quality=90))
    started = time.process_time()
    found = test.search(fingerprint)
    assert not test.judge(fingerprint, found).is_match
    return time.process_time() - started
