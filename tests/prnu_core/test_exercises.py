import pytest

from infra.compiling import EVERYTHING
from prnu_core.exercises import EXERCISES


@pytest.mark.kernels
def test_every_exercise_is_compiled_ahead_and_stays_in_bounds():
    assert set(EVERYTHING) == set(EXERCISES)
    for exercise in EXERCISES.values():
        exercise()
