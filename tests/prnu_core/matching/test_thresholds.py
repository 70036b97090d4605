from hypothesis import given
from hypothesis import strategies as st

from prnu_core.matching.thresholds import chance_of_match, search_penalty


@given(st.integers(2, 10**9), st.floats(10, 200))
def test_a_search_adds_at_most_a_tenth_to_the_chance_of_a_match(searched, threshold):
    raised = threshold + search_penalty(searched)
    assert searched * chance_of_match(raised) < 0.1 * chance_of_match(threshold)
