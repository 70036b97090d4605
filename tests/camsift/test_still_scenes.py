"""References from a tripod or a fixed camera, whose scene correlates as a sensor does."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, shift

import prnu_core
from camsift.simulation import encode
from tests.support.commands import by_name, camsift
from tests.support.studio import FRAME, camera, enrol, write

NUDGES = [(0, 0), (4.2, -3), (-2.5, 5), (1, 3.6), (-5, -4.4), (3, 1.5)]


def wall(blur, contrast):
    texture = gaussian_filter(camera("wall").prnu, blur)
    return 150 + contrast * texture / texture.std()


@pytest.mark.parametrize(("blur", "contrast"), [(0.7, 1.5), (1.5, 3), (1.5, 8)])
def test_nudged_references_are_not_moved_to_fit_their_wall(blur, contrast):
    own, light = camera("own", strength=0.004), wall(blur, contrast)
    made = enrol([encode(own.shoot(shift(light, by, mode="wrap"))) for by in NUDGES])
    assert not any(each.drift for each in made.record.used)
    assert made.record.strength.startswith("unrated")
    assert prnu_core.full_test(encode(own.scene()), made.fingerprint).pce > 150


@pytest.mark.parametrize("strength", [0.008, 0.02])
def test_a_strong_sensor_is_no_scene(strength):
    own = camera("own", strength=strength)
    record = enrol([encode(own.flat()) for _ in range(4)]).record
    assert (record.of_one_scene, record.strength[:6]) == ([], "strong")


def test_one_repeated_scene_neither_rates_nor_outweighs_the_others():
    own, light = camera("own", strength=0.003), wall(1.5, 1)
    scenes = [encode(own.scene()) for _ in range(6)]
    plain, made = enrol(scenes), enrol([*scenes, *(encode(own.shoot(light)) for _ in range(2))])
    assert [each.name for each in made.record.of_one_scene] == ["6", "7"]
    assert len(made.record.used) == 8
    assert made.record.median_pce == pytest.approx(plain.record.median_pce, rel=0.5)
    photo = encode(own.scene())
    before, after = (prnu_core.full_test(photo, each.fingerprint).pce for each in (plain, made))
    assert after > 0.7 * before


def test_the_camera_that_replaced_a_fixed_one_is_no_match(scan, case, drive, tmp_path):
    own, successor = camera("fixed"), camera("successor")
    view = camera("view").scene() + wall(1.5, 4) - 150
    references = {f"{n}.jpg": encode(own.shoot(view)) for n in range(5)}
    said = camsift("enroll", "fixed", write(tmp_path / "fixed", references), "--case", case).stdout
    assert "5 references show the same still scene" in said
    elsewhere = own.shoot(np.full(FRAME, 200, np.float32))
    scan(write(drive, {"view": encode(successor.shoot(view)), "own": encode(elsewhere)}))
    found = by_name(case)
    assert (found["view"]["verdict"], found["view"]["pce"] > 1000) == ("inconclusive", True)
    assert "same still scene" in found["view"]["reason"]
    assert found["own"]["verdict"] == "match"
    assert "scene-in-fingerprint" in found["own"]["flags"]
