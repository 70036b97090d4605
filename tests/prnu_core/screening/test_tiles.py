"""The screen on a HEIC's scattered tiles."""

from functools import cache

import numpy as np
import pytest

from camsift.simulation import drifted
from prnu_core.decoding.formats import open_picture
from prnu_core.examination.examination import Examination
from prnu_core.geometry.cache import PatternCache
from prnu_core.screening.default.patches import Patches, Reading
from prnu_core.screening.method import Method
from tests.support.photos import examination
from tests.support.pictures import Counting, heif
from tests.support.studio import camera, true_fingerprint

FRAME = (1400, 2000)
OWN = camera("own", FRAME, strength=0.002)
FINGERPRINT = true_fingerprint(OWN)


@cache
def scene(name):
    return (OWN if name == "own" else camera(name, FRAME)).scene()


def tiled(luma):
    return heif(np.ascontiguousarray(luma), tile_size=256, quality=70)


def test_a_foreign_photo_is_cleared_from_a_few_tiles_bytes():
    source = Counting(tiled(scene("stranger")))
    screening = Examination(open_picture(source), Method(), PatternCache()).screen([FINGERPRINT])
    assert not screening.passed(0)
    assert screening.fraction_examined < 0.3
    assert source.bytes_read < 0.35 * source.size


@pytest.mark.parametrize("top", ["as shot", "blown", "another camera's"])
@pytest.mark.parametrize("turns", [0, 1])
def test_the_top_does_not_matter(top, turns):
    luma = np.rot90(scene("own"), turns).copy()
    if top != "as shot":
        luma[:500] = 255 if top == "blown" else np.rot90(scene("stranger"), turns)[:500]
    screening = examination(tiled(luma)).screen([FINGERPRINT])
    assert screening.passed(0)
    assert screening.fraction_examined < 0.25


def test_a_drifted_photo_passes():
    content = tiled(drifted(scene("own"), (3, -2), turn=0.05))
    assert examination(content).correlate(FINGERPRINT).pce < 30
    assert examination(content).screen([FINGERPRINT]).passed(0)


def test_a_cut_file_is_screened_on_the_tiles_that_survive():
    content = tiled(scene("own"))
    assert examination(content[: len(content) // 4]).screen([FINGERPRINT]).passed(0)


def test_smooth_tiles_come_first_and_all_come_once():
    luma = scene("own").copy()
    is_busy = np.kron(np.indices((6, 8)).sum(axis=0) % 2, np.ones((256, 256)))[:1400, :2000] > 0
    luma[is_busy] = np.random.default_rng(0).integers(40, 216, is_busy.sum())
    picture = open_picture(Counting(tiled(luma)))
    patches = Patches(picture, Reading.LEAST)
    order = [area for area, _ in patches]
    assert sorted(order) == sorted(picture.tiles)
    assert not any(is_busy[area.slices].any() for area in order[:12])
    quarters = {(area.top >= 700, area.left >= 1000) for area in order[:6]}
    assert len(quarters) == 4
    assert patches.promise[order[-1]] < patches.promise[order[0]] / 3
    assert examination(tiled(luma)).screen([FINGERPRINT]).passed(0)


@pytest.mark.parametrize("level", [0, 128, 255])
def test_blank_tiles_cost_the_fewest_bytes_but_clear_nothing(level):
    luma = np.full(FRAME, level, np.uint8)
    luma[900:, 1000:] = scene("own")[900:, 1000:]
    assert examination(tiled(luma)).correlate(FINGERPRINT).pce > 60
    assert examination(tiled(luma)).screen([FINGERPRINT]).passed(0)
