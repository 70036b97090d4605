from prnu_core.geometry.cache import PatternCache
from tests.support.studio import camera, true_fingerprint


def test_the_cache_stays_within_its_bound_over_many_sizes():
    cache, fingerprint = PatternCache(1 << 20), true_fingerprint(camera("a"))
    first = cache.scaled(fingerprint, (400, 600))
    assert cache.scaled(fingerprint, (400, 600)) is first
    for rows in range(401, 410):
        cache.scaled(fingerprint, (rows, 600))
    assert cache.scaled(fingerprint, (400, 600)) is not first


def test_the_bound_holds_over_many_fingerprints_and_the_latest_stays():
    cache = PatternCache(1 << 20)
    fingerprints = [true_fingerprint(camera(name)) for name in "abcdef"]
    scaled = [cache.scaled(each, (400, 600)) for each in fingerprints]
    assert cache.scaled(fingerprints[-1], (400, 600)) is scaled[-1]
    assert cache.scaled(fingerprints[0], (400, 600)) is not scaled[0]
