from prnu_core.geometry.cache import PatternCache
from tests.support.studio import camera, true_fingerprint


def test_the_cache_stays_within_its_bound_over_many_sizes():
    cache, fingerprint = PatternCache(1 << 20), true_fingerprint(camera("a"))
    first = cache.scaled(fingerprint, (400, 600))
    assert cache.scaled(fingerprint, (400, 600)) is first
    for rows in range(401, 410):
        cache.scaled(fingerprint, (rows, 600))
    assert cache.scaled(fingerprint, (400, 600)) is not first
