from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.fuzzing import parse, seeds


@settings(max_examples=4000)
@given(
    st.sampled_from(seeds()),
    st.lists(st.tuples(st.integers(0, 700), st.binary(max_size=4), st.integers(0, 4)), max_size=5),
    st.integers(0, 3000),
)
def test_a_mangled_file_is_decoded_or_refused_and_never_crashes(seed, edits, length):
    content = bytearray(seed)
    for offset, new, removed in edits:
        start = offset % len(seed)
        content[start : start + removed] = new
    parse(bytes(content[: len(content) - length % len(seed) * (length % 3 == 0)]))
