import numpy as np
import pytest
from scipy.stats import gennorm, norm

from camsift.simulation import encode
from prnu_core.errors import SettingError
from prnu_core.fingerprint import Training
from prnu_core.screening.method import ScreenKind
from prnu_core.screening.paper import detectors, models, statistics
from prnu_core.screening.paper.targets import PaperTargets, cost_ratio
from prnu_core.screening.sprt import Decision, SequentialTest
from tests.support.photos import examination
from tests.support.studio import camera, enrol

NULL = models.GeneralisedGaussian(1.24, 1.78)
NIKON_D60 = Training(1024, (1.0,), (0.81,), (1.17,), 0.81, 1.17)
UNCORRECTED = PaperTargets(weak_share=0, beta=1)


def as_observations(normalised):
    return statistics.Observations(normalised, normalised, np.ones_like(normalised))


@pytest.mark.parametrize(
    ("targets", "log_a", "log_b", "false_pass", "length"),
    [(UNCORRECTED, 1.1838, -3.5553, 0.167, 10.0), (PaperTargets(), 0.7731, -9.9487, 0.250, 24.7)],
)
def test_the_thresholds_and_their_simulated_rates(targets, log_a, log_b, false_pass, length):
    thresholds = targets.thresholds()
    assert (thresholds.log_a, thresholds.log_b) == pytest.approx((log_a, log_b), abs=1e-4)
    draws = gennorm.rvs(1.78, scale=1.24, size=(10_000, 256), random_state=0)
    ratios = detectors.log_likelihood_ratios(as_observations(draws), NIKON_D60, NULL, fixed=True)
    tests = [SequentialTest(thresholds) for _ in ratios]
    for test, row in zip(tests, ratios, strict=True):
        test.observe_until_decided(row.tolist())
    passed = np.mean([test.decision is not Decision.NEGATIVE for test in tests])
    assert passed == pytest.approx(false_pass, abs=0.012)
    assert np.mean([len(test.track) for test in tests]) == pytest.approx(length, rel=0.025)


def test_the_corrected_miss_target_and_the_bound_on_detection():
    assert PaperTargets().corrected_miss == pytest.approx(5.15e-5, rel=1e-3)
    assert PaperTargets().detection_bound == pytest.approx(0.98005)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"weak_share": 0.029}, "lower the weak share p below 0.02857"),
        ({"detection": 0.99}, "lower it below 0.98005"),
        ({"beta": 0.2}, "beta is 0.2: set it above 0.3"),
        ({"detection": 0.2}, "lower one of them"),
    ],
)
def test_a_target_out_of_reach_says_what_to_change(change, advice):
    with pytest.raises(SettingError, match=advice):
        PaperTargets(**change)


def test_the_cost_example():
    subset = 1024 / (2000 * 3000)
    own, foreign = 4.68, 18.65  # the means of the I-SPRT's columns in the paper's Table 3
    ratio = cost_ratio(
        detection=0.98,
        false_pass=0.3,
        prior=0.01,
        share_own=own * subset,
        share_foreign=foreign * subset,
    )
    assert ratio == pytest.approx(0.31, abs=0.001)


def test_the_summed_term_is_the_log_ratio_of_the_two_densities():
    values = np.linspace(-4, 5, 19)
    training = Training(1024, (0.0, 2.0), (0.0, 3.0), (1.0, 2.0), 9.0, 9.0)
    ratios = detectors.log_likelihood_ratios(as_observations(values), training, NULL, fixed=False)
    expected = norm.logpdf(values, 1.5, 1.5**0.5) - gennorm.logpdf(values, 1.78, scale=1.24)
    np.testing.assert_allclose(ratios, expected)


def test_karlin_rubin_holds_its_false_pass_rate():
    draws = gennorm.rvs(1.78, scale=1.24, size=100_000, random_state=1)
    assert detectors.karlin_rubin(draws, NULL, false_pass=0.05).mean() == pytest.approx(
        0.05, abs=0.003
    )


def test_the_fit_of_h0_recovers_its_parameters():
    fit = models.fit_null(gennorm.rvs(1.78, scale=1.24, size=50_000, random_state=2))
    assert (fit.scale, fit.shape) == pytest.approx((1.24, 1.78), rel=0.03)


def test_the_statistics_on_a_worked_example():
    found = statistics.statistics(np.array([[1.0, -1, 1, 1]]), np.array([[2.0, -2, 2, -2]]))
    assert (found.u[0], found.normalised[0], found.v[0]) == (4, 1, 4)


def test_the_variance_over_shifts_is_equation_12_and_near_the_fast_one():
    residual, expected = np.random.default_rng(3).standard_normal((2, 32, 32))
    far = [(y, x) for y, x in np.ndindex(32, 32) if 2 < y < 30 or 2 < x < 30]
    by_hand = np.mean([(np.roll(residual, shift, (0, 1)) * expected).sum() ** 2 for shift in far])
    assert statistics.shift_variance(residual, expected, exclusion_radius=2) == pytest.approx(
        by_hand
    )
    assert statistics.fast_variance(residual.ravel(), expected.ravel()) == pytest.approx(
        by_hand, rel=0.1
    )


def test_the_subsets_are_disjoint_scattered_and_always_the_same():
    numbers = np.arange(600 * 800).reshape(600, 800)
    taken = statistics.Subsets((600, 800), 1024).take(numbers)
    assert taken.shape == (256, 1024)
    assert np.unique(taken).size == taken.size
    assert np.ptp(taken, axis=1).min() > 0.97 * numbers.size
    assert (statistics.Subsets((600, 800), 1024).take(numbers) == taken).all()


def test_training_recovers_planted_laws():
    random = np.random.default_rng(4)
    v = random.uniform(0, 10, 50_000)
    training = models.train(random.normal(0.3 * v, np.sqrt(1 + 0.1 * v)), v, subset_size=1024)
    means, variances = models.laws_at(training, np.array([2.0, 8.0]))
    assert means == pytest.approx([0.6, 2.4], abs=0.06)
    assert variances == pytest.approx([1.2, 1.8], abs=0.1)


def test_rescaling_follows_a_simulation_and_the_published_variance_does_not():
    def trained(size):
        random = np.random.default_rng(5)
        expected = random.standard_normal((6000, size))
        gain = random.normal(0.05, 0.025, (6000, 1))
        found = statistics.statistics(
            gain * expected + random.standard_normal(expected.shape), expected
        )
        return models.train(found.normalised, found.v, subset_size=size)

    small, large = trained(256), trained(1024)
    assert models.rescaled(small, 1024).fixed_mean == pytest.approx(large.fixed_mean, rel=0.06)
    assert np.mean(models.rescaled(small, 1024).v) == pytest.approx(np.mean(large.v), rel=0.02)
    assert models.rescaled(small, 1024).fixed_variance == pytest.approx(
        large.fixed_variance, rel=0.12
    )
    assert (
        models.rescaled(small, 1024, as_published=True).fixed_variance > 1.3 * large.fixed_variance
    )


@pytest.fixture(scope="module")
def uncompressed():
    own, stranger = (camera(name, (512, 640), strength=0.0011) for name in ("own", "stranger"))
    fingerprint = enrol([encode(own.scene(), "TIFF") for _ in range(50)], trained=True).fingerprint
    return fingerprint, [own.scene() for _ in range(200)], [stranger.scene() for _ in range(300)]


@pytest.mark.xdist_group("uncompressed")
@pytest.mark.parametrize("kind", [ScreenKind.PAPER, ScreenKind.PAPER_FIXED])
def test_both_screens_meet_their_targets_on_the_papers_model(uncompressed, kind):
    fingerprint, own, foreign = uncompressed
    assert 0.4 < fingerprint.plain.training.fixed_mean < 1.2  # as weak as the paper's cameras

    def passed(lumas):
        screenings = (examination(each, screen=kind).screen([fingerprint]) for each in lumas)
        return np.mean([screening.passed(0) for screening in screenings])

    assert passed(own) >= 0.98 - 2 * np.sqrt(0.98 * 0.02 / len(own))
    assert passed(foreign) <= 0.3 + 2 * np.sqrt(0.3 * 0.7 / len(foreign))
