import numpy as np
import pytest

from prnu_core.geometry.transforms import Transform, whole_frame_transforms
from prnu_core.matching.thresholds import search_penalty
from tests.support.photos import downscaled, examination, zoomed
from tests.support.studio import camera, true_fingerprint

FRAME = (768, 1024)
OWN = camera("own", FRAME, strength=0.003)
FINGERPRINT = true_fingerprint(OWN)
SCENE, FOREIGN = OWN.scene(), camera("stranger", FRAME).scene()

CHANGES = {
    "mirrored": (lambda y: y[:, ::-1], Transform(mirrored=True)),
    "flipped": (lambda y: y[::-1], Transform(mirrored=True, rotation=180)),
    "cropped": (lambda y: y[101:600, 333:900], Transform(shift=(333, 101))),
    "16:9": (lambda y: y[96:672], Transform(shift=(0, 96))),
    "all at once": (lambda y: np.rot90(y[9:500, 70:][:, ::-1]), Transform((70, 9), 1.0, True, 90)),
    "16:9, downscaled": (lambda y: downscaled(y[96:672], 768), Transform((0, 96), 0.75)),
    "with a RAW's border": (lambda y: np.pad(y, 8, "reflect"), Transform(shift=(-8, -8))),
    "zoomed": (lambda y: zoomed(y, 1.37), Transform((138, 104), 1.37)),
    "zoomed, turned": (
        lambda y: np.rot90(zoomed(y, 1.9), 3),
        Transform((242, 182), 1.9, False, 270),
    ),
}


def search(luma):
    return examination(luma).search(FINGERPRINT)


@pytest.mark.parametrize("name", CHANGES)
def test_the_search_recovers_what_was_done(name):
    change, expected = CHANGES[name]
    found = search(change(SCENE))
    assert found.pce - search_penalty(found.searched) > 60
    assert (found.transform.mirrored, found.transform.rotation) == (
        expected.mirrored,
        expected.rotation,
    )
    assert found.transform.scale == pytest.approx(expected.scale, abs=0.003)
    assert found.transform.shift == pytest.approx(expected.shift, abs=1 if "zoom" in name else 0)


@pytest.mark.parametrize("name", CHANGES)
def test_a_foreign_photo_gains_nothing_from_the_search(name):
    found = search(CHANGES[name][0](FOREIGN))
    assert found.pce - search_penalty(found.searched) < 5


def test_only_possible_shifts_are_searched():
    assert search(SCENE[:400, :500]).searched == 4 * (369 * 525 + 269 * 625)
    assert search(np.pad(SCENE, 100)) is None


@pytest.mark.parametrize(
    ("picture", "rotations"),
    [
        ((3000, 4000), [0, 180]),
        ((4000, 3000), [90, 270]),
        ((1537, 2048), [0, 180]),
        ((2992, 4000), [0, 180]),
        ((2250, 4000), []),
        ((6000, 8000), []),
        ((750, 1000), [0, 180]),
        ((600, 800), []),
    ],
)
def test_which_sizes_are_the_whole_frame(picture, rotations):
    assert [each.rotation for each in whole_frame_transforms(picture, (3000, 4000))] == rotations
