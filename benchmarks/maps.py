"""Whether the map of evidence paints a part as pasted in: on untouched photos, and on collages."""

from itertools import groupby
from multiprocessing import Pool
from operator import itemgetter

from benchmarks.meter import show
from benchmarks.phones import evidence
from camsift.explaining.region_map import draw_map
from camsift.simulation import encode
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.transforms import whole_frame_transforms
from prnu_core.matching.thresholds import best_pce
from tests.support import photos

_QUALITY = 92
_SCORE_BANDS = ((0, 300), (300, 1000), (1000, 3000), (3000, float("inf")))
_fingerprints = {}
_cache = PatternCache(1 << 29)


def _with_paste(luma):
    """Its middle ninth is turned by half a turn, which takes the fingerprint there out of place."""
    middle = tuple(slice(side // 3, 2 * side // 3) for side in luma.shape)
    pasted = luma.copy()
    pasted[middle] = luma[middle][::-1, ::-1]
    return encode(pasted, quality=_QUALITY)


def _map_of_match(content, fingerprint):
    test = photos.examination(content, _cache)
    found = test.correlate(fingerprint)
    if not test.judge(fingerprint, found).is_match:
        return None
    return best_pce(found), draw_map(found.regions, fingerprint.shape)


def _trials(camera, paths):
    fingerprint, untouched, collages = _fingerprints[camera], [], []
    for content in (path.read_bytes() for path in paths):
        picture = photos.picture(content)
        fits = whole_frame_transforms(picture.shape, fingerprint.shape)
        if fits and (own := _map_of_match(content, fingerprint)):
            untouched.append(own)
            collages += filter(None, [_map_of_match(_with_paste(picture.luma), fingerprint)])
    return untouched, collages


def report(sets, cameras):
    _fingerprints.update({name: each for name, (each, _) in cameras.items()})
    own = sorted(
        (camera, path)
        for folder in sets
        for path, camera in evidence(folder).items()
        if camera in cameras
    )
    by_camera = [(name, [path for _, path in each]) for name, each in groupby(own, itemgetter(0))]
    with Pool() as pool:
        trials = pool.starmap(_trials, by_camera, 1)
    untouched = [drawing for each, _ in trials for _, drawing in each]
    show(
        f"{len(untouched)} untouched matches",
        f"{sum(bool(each.weak or each.missing) for each in untouched)} have weaker regions",
        f"{sum(bool(each.missing) for each in untouched)} are painted as pasted in",
    )
    for low, high in _SCORE_BANDS:
        band = [drawing for _, each in trials for score, drawing in each if low <= score < high]
        painted = sum(bool(each.missing) for each in band)
        show(f"Collages that match with {low} to {high}", f"{painted} of {len(band)} are painted")
