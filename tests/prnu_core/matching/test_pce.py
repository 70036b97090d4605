import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from camsift.simulation import encode
from prnu_core.matching.pce import PEAK_RADIUS, aligned_pce, sampled_pce
from prnu_core.numerics.packed import packed_spectrum
from prnu_core.numerics.quantising import quantise
from tests.support.photos import examination
from tests.support.studio import camera, enrol


@pytest.mark.parametrize("strength", [-0.05, 0.05, 0.5])
@pytest.mark.parametrize("shape", [(256, 384), (251, 379)])
def test_the_pce_is_the_textbooks(strength, shape):
    random = np.random.default_rng(1)
    pattern = quantise(random.standard_normal(shape, np.float32))[0]
    noise = uniform_filter(random.normal(0, 72, shape), 3)
    residual = np.rint(10 * (noise + strength * pattern)).astype(np.int16)
    correlation = np.fft.irfft2(np.fft.rfft2(residual).conj() * np.fft.rfft2(pattern), shape)
    centred = np.roll(correlation, (PEAK_RADIUS, PEAK_RADIUS), (0, 1))
    near = centred[:11, :11]
    energy = ((centred**2).sum() - (near**2).sum()) / (centred.size - near.size)
    overlap = np.mean(residual**2.0 * pattern**2.0) / np.mean(residual**2.0) / np.mean(pattern**2.0)
    expected = np.sign(strength) * correlation[0, 0] ** 2 / energy

    peak = aligned_pce(residual, pattern, packed_spectrum(pattern))

    assert peak.pce == pytest.approx(expected / max(overlap, 1), rel=0.02)
    assert peak.surface[PEAK_RADIUS, PEAK_RADIUS] ** 2 == pytest.approx(abs(peak.pce), rel=0.01)
    in_whole_tiles = np.prod([side // 32 * 32 / side for side in shape])
    assert sampled_pce(residual, pattern) == pytest.approx(expected * in_whole_tiles, rel=0.15)


def test_unrelated_noise_keeps_a_pce_of_one_inside_a_vignette():
    random = np.random.default_rng(2)
    lit = np.pad(np.ones((64, 64), np.float32), 32)
    pattern = quantise(random.standard_normal(lit.shape, np.float32) * lit)[0]
    residuals = (random.normal(0, 100, (400, *lit.shape)) * lit).astype(np.int16)
    scores = [aligned_pce(each, pattern, packed_spectrum(pattern)).pce for each in residuals]
    assert np.mean(np.abs(scores)) == pytest.approx(1, abs=0.2)


def test_a_score_that_is_chance_by_the_near_shifts_is_never_understated():
    """A threshold near 0 makes the full test work out the far shifts for every score."""
    own, stranger = camera("own"), camera("stranger")
    fingerprint = enrol([encode(own.flat()) for _ in range(4)]).fingerprint
    pairs = np.array(
        [
            [examination(luma, threshold=each).correlate(fingerprint).pce for each in (60, 1e-9)]
            for luma in (stranger.scene() for _ in range(12))
        ]
    )
    quick, whole = np.sqrt(np.abs(pairs)).T
    assert (quick != whole).any()
    assert (quick >= whole - 0.1).all()
    np.testing.assert_allclose(quick, whole, atol=0.3)
