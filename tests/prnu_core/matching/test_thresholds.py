import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prnu_core.matching.thresholds import drift_pce, search_penalty


def chance_of_match(threshold):
    """That one aligned comparison of unrelated noise reaches this PCE: Q(√threshold)."""
    return math.erfc(math.sqrt(threshold / 2)) / 2


@given(st.integers(2, 10**9), st.floats(10, 200))
def test_a_search_adds_at_most_a_tenth_to_the_chance_of_a_match(searched, threshold):
    raised = threshold + search_penalty(searched)
    assert searched * chance_of_match(raised) < 0.1 * chance_of_match(threshold)


@given(st.floats(6, 700))
def test_drift_reaches_a_pce_a_hundredth_as_often_as_chance_does_aligned(log_ratio):
    assert math.exp(-log_ratio) == pytest.approx(
        chance_of_match(drift_pce(log_ratio)) / 100, rel=1e-6, abs=0
    )
