import numpy as np
import pytest

from camsift.simulation import encode, processing_pattern
from prnu_core.decoding.picture import ArrayPicture
from prnu_core.enrolment.scratch import temporary_scratch
from prnu_core.errors import NotComparableError
from prnu_core.grouping.sample import Sample
from prnu_core.grouping.traces import Trace
from tests.support.photos import picture
from tests.support.portraits import portrait
from tests.support.studio import FRAME, camera


def groups(lumas):
    with temporary_scratch() as scratch:
        sample = Sample(scratch)
        for number, luma in enumerate(lumas):
            sample.add(Trace.of(ArrayPicture(np.ascontiguousarray(luma))), ("", number))
        return sorted([photo.index for photo in each.photos] for each in sample.find_groups()[0])


@pytest.mark.parametrize("shape", [FRAME, (512, 512)])
def test_turned_photos_join_their_cameras_group_and_strangers_none(shape):
    first, second = camera("first", shape), camera("second", shape, strength=0.003)
    own = [np.rot90(each.scene(), turns) for each in (first, second) for turns in (1, 0, 3, 2, 0)]
    strangers = [camera(str(number), shape).scene() for number in range(20)]
    assert groups(own + strangers) == [[0, 1, 2, 3, 4], [5, 6, 7, 8, 9]]


def test_a_large_strong_group_draws_no_stranger_in():
    own = camera("own", strength=0.02)
    strangers = [camera(str(number)).scene() for number in range(40)]
    assert groups([own.flat() for _ in range(30)] + strangers) == [list(range(30))]


@pytest.mark.parametrize("kind", ["scene", "flat"])
def test_copies_of_one_picture_are_no_group(kind):
    luma = getattr(camera("own"), kind)()
    assert groups([luma, np.rot90(luma), picture(encode(luma, quality=90)).luma]) == []


def test_one_still_scene_joins_no_two_cameras():
    view = camera("view", strength=0, noise=0).scene() + 500 * camera("texture").prnu
    old, new = camera("old"), camera("new")
    burst = [each.shoot(view) for each in (old, old, new, new)]
    assert groups(burst) == []
    assert groups([*burst, old.scene()]) == [[0, 1, 4]]


def test_a_date_stamp_joins_no_two_cameras():
    stamp = np.random.default_rng(0).choice([60, 200], (12, 60)).repeat(3, 0).repeat(3, 1)
    lumas = [camera(str(number)).scene() for number in range(6)]
    for luma in lumas:
        luma[440:476, 560:740] = stamp
    assert groups(lumas) == []


def test_portraits_link_no_two_phones():
    phones = [camera(name) for name in ("first", "second", "third")]
    ordinary = [each.scene() for each in phones[:2] for _ in range(3)]
    portraits = [portrait(each, seed) for seed, each in enumerate(phones * 3)]
    assert groups(ordinary + portraits) == [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize("strength", [0.0007, 0.001, 0.0015, 0.002, 0.004, 0.01])
@pytest.mark.parametrize("steps", [[(65, 60)], [(85, -255), (113, 132)]], ids=str)
def test_a_processing_pattern_joins_no_two_bodies(steps, strength):
    pattern = processing_pattern(FRAME, *steps, strength=strength)
    pattern += camera("model", strength=strength).prnu
    bodies = [camera(name, strength=0.002, pattern=pattern) for name in ("first", "second")]
    plain = camera("a body without the pattern", strength=0.002)
    shots = {f"{n} {k}": each.scene() for n, each in enumerate([*bodies, plain]) for k in range(6)}
    kept = [name for name, luma in shots.items() if not is_left_out_for_its_pattern(luma)]
    found = [[kept[each][0] for each in group] for group in groups(shots[name] for name in kept)]
    assert ["2"] * 6 in found
    assert all(len(set(group)) == 1 for group in found)


def is_left_out_for_its_pattern(luma):
    try:
        Trace.of(ArrayPicture(luma))
    except NotComparableError as error:
        return "processing pattern" in str(error)
    return False
