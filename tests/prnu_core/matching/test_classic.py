import numpy as np
import pytest

from prnu_core.geometry.transforms import Transform
from prnu_core.matching.classic import _noise_part, classic_pce
from tests.support.photos import downscaled, examination, zoomed
from tests.support.studio import camera, true_fingerprint
from tests.support.twins import keep_noise_twin

FRAME = (768, 1024)
OWN = camera("own", FRAME, strength=0.003)
CHANGES = {
    "none": lambda y: y,
    "turned": np.rot90,
    "reduced": lambda y: downscaled(y, 801),
    "cut and mirrored": lambda y: y[50:600, 200:900][:, ::-1],
    "zoomed": lambda y: zoomed(y, 1.25),
}


@pytest.mark.parametrize("name", CHANGES)
def test_it_agrees_with_the_full_test_at_the_alignment_that_was_found(name):
    luma, fingerprint = CHANGES[name](OWN.flat()), true_fingerprint(OWN)
    test = examination(luma)
    is_deep = name in ("cut and mirrored", "zoomed")
    found = test.search(fingerprint) if is_deep else test.correlate(fingerprint)
    for fit in filter(None, (found.transform, found.placement)):
        assert 0.4 < classic_pce(luma, luma.shape, fingerprint, fit) / found.pce < 1.6


def test_unrelated_noise_scores_about_one():
    shape = (128, 160)
    fingerprint, other = true_fingerprint(camera("own", shape)), camera("other", shape, strength=0)
    scores = [classic_pce(other.scene(), shape, fingerprint, Transform()) for _ in range(60)]
    assert np.mean(np.abs(scores)) == pytest.approx(1, abs=0.4)


def test_its_filter_is_mihcaks():
    band = np.random.default_rng(0).normal(0, 4, (30, 41))
    np.testing.assert_allclose(_noise_part(band, 9), keep_noise_twin(band, 9))
