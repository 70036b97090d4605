import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from camsift.simulation import processing_pattern
from prnu_core.noise.repeats import Step, displaced_product, find_steps, remove_repeats
from prnu_core.numerics.quantising import quantise
from tests.support.studio import camera

steps = st.tuples(st.integers(0, 90), st.integers(-120, 120)).filter(
    lambda step: max(step[0], abs(step[1])) >= 16 and step > (0, 0)
)


@given(steps)
@settings(max_examples=25)
def test_any_step_is_found_with_its_strength(step):
    shape = (256, 300)
    noise = camera("a", shape, strength=1).prnu + processing_pattern(shape, step, strength=0.5)
    found = {(each.down, each.across): each.correlation for each in find_steps(quantise(noise)[0])}
    assert found[step] == pytest.approx(0.2, abs=0.03)


def test_a_sensors_pattern_has_no_step():
    assert not any(find_steps(quantise(camera(str(n)).prnu)[0]) for n in range(20))


@pytest.mark.parametrize("step", [(20, 30), (45, -15)])
def test_a_slanted_edge_is_no_step(step):
    noise = camera("a", (1024, 1536), strength=1).prnu
    y, x = np.indices(noise.shape)
    from_line = ((y - 512) * step[1] - (x - 768) * step[0]) / np.hypot(*step)
    noise += processing_pattern(noise.shape, step, strength=2) * (np.abs(from_line) < 12)
    assert not find_steps(quantise(noise)[0])


@given(steps)
@settings(max_examples=25)
def test_removal_takes_all_that_repeats_exactly(step):
    plane = processing_pattern((200, 260), step, strength=1)
    remove_repeats(plane, [Step(*step, correlation=1.0)])
    assert np.abs(plane).max() < 1e-5


@given(st.integers(-60, 60), st.integers(-90, 90))
def test_the_displaced_product_is_that_of_the_overlap(down, across):
    first, second = np.random.default_rng(0).integers(-127, 128, (2, 70, 100), np.int8)
    moved = np.roll(np.pad(second, 100), (-down, -across), (0, 1))[100:-100, 100:-100]
    expected = (first.astype(int) * moved).sum()
    assert displaced_product(first, second, Step(down, across))[0] == expected
