"""References from a tripod or a fixed camera, whose scene correlates as a sensor does."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, shift

import prnu_core
from camsift.simulation import encode
from tests.support import photos
from tests.support.commands import by_name, camsift
from tests.support.studio import FRAME, camera, enrol, write

SHAPES = gaussian_filter(camera("view", strength=0, noise=0).scene().astype(np.float32), 1)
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


def view():
    return SHAPES + wall(1.5, 4) - 150


@pytest.mark.parametrize("nudge", [0, 1])
def test_a_scene_of_few_edges_is_noticed_if_most_references_show_it(real_photos, nudge):
    luma = photos.downscaled(photos.luma(real_photos / "evidence/nikon_d70_1-01.jpg"), 1224)
    own = camera("own", (768, 1024), strength=0.003)
    lights = (shift(30 + 0.8 * luma, np.multiply(by, nudge))[20:788, 100:1124] for by in NUDGES)
    shots = [encode(own.shoot(each)) for each in lights]
    record = enrol(shots).record
    assert len(record.of_one_scene) >= 2
    assert not any(each.drift for each in record.of_one_scene)
    among_others = enrol(shots[:2] + [encode(own.scene()) for _ in range(4)]).record
    assert not among_others.of_one_scene
    # Two shots that lie exactly on each other share their texture, and so form a tier.
    left_out = [(each.name, each.in_tier) for each in among_others.references if each.left_out]
    assert left_out == ([] if nudge else [("0", True), ("1", True)])


def test_the_camera_that_replaced_a_fixed_one_is_no_match(scan, case, drive, tmp_path):
    own, successor, blocked = camera("fixed"), camera("successor"), view()
    references = {f"{n}.jpg": encode(own.shoot(view())) for n in range(5)}
    said = camsift("enroll", "fixed", write(tmp_path / "fixed", references), "--case", case).stdout
    assert "5 references show the same still scene" in said
    assert "Check their origin" in said
    assert "still scene" in camsift("export", "fixed", tmp_path / "k.npy", "--case", case).stderr
    blocked[:, :576] = camera("van").scene()[:, :576]
    shots = {
        "view": successor.shoot(view()),
        "blocked": successor.shoot(blocked),
        "own": own.shoot(np.full(FRAME, 200, np.float32)),
    }
    scan(write(drive, {name: encode(luma) for name, luma in shots.items()}))
    found = by_name(case)
    for name in ("view", "blocked"):
        assert (found[name]["verdict"], found[name]["pce"] > 1000) == ("inconclusive", True)
        assert "same still scene" in found[name]["reason"]
    assert found["own"]["verdict"] == "match"
    assert "scene-in-fingerprint" in found["own"]["flags"]


def test_one_reference_of_a_view_does_not_make_its_photos_match(scan, case, drive, tmp_path):
    own, other = camera("own"), camera("other")
    references = {f"{n}.jpg": encode(own.scene()) for n in range(5)}
    references["view.jpg"] = encode(own.shoot(view()))
    camsift("enroll", "own", write(tmp_path / "own", references), "--case", case)
    shots = {
        "foreign": other.shoot(view()),
        "foreign, turned": np.rot90(other.shoot(view())),
        "foreign, cut": other.shoot(view())[60:, 100:700],
        "own, from beside": own.shoot(np.roll(SHAPES, 40, axis=1)),
    }
    files = {name: encode(luma) for name, luma in shots.items()}
    scan(write(drive, files | {"reference": references["view.jpg"]}), "--deep")
    found = by_name(case)
    assert min(each["pce"] for each in found.values()) > 200
    assert {name: each["verdict"] for name, each in found.items()} == {
        name: "inconclusive" if "foreign" in name else "match" for name in [*shots, "reference"]
    }
