import tracemalloc

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import prnu_core
from camsift.simulation import encode
from prnu_core.enrolment.enrol import enrol_references
from prnu_core.enrolment.references import Reference
from prnu_core.errors import FingerprintError
from prnu_core.matching.pce import similarity
from prnu_core.numerics import fourier
from prnu_core.numerics.rings import ring_power
from tests.support.photos import picture
from tests.support.studio import FRAME, camera, enrol, true_fingerprint


def flats(simulated, count=6):
    return [encode(simulated.flat()) for _ in range(count)]


def left_out(made):
    return {int(check.name): check.left_out for check in made.record.references if check.left_out}


def test_each_unfit_reference_is_left_out_with_its_reason():
    own = camera("own")
    good = flats(own)
    unfit = {
        "a duplicate of 0": good[0],
        "a duplicate of 1": encode(np.rot90(picture(good[1]).luma), "PNG"),
        "a duplicate of 2": encode(picture(good[2]).luma, quality=90),
        "another size": encode(own.flat()[:400]),
        "too dark": encode(own.shoot(np.full(FRAME, 5, np.float32))),
        "blown out": encode(own.shoot(np.full(FRAME, 280, np.float32))),
        "does not match the other references": encode(camera("stranger").flat()),
        "the file is truncated": encode(own.flat())[:20_000],
        "not an image": b"Thumbs.db",
    }
    made = enrol(good + list(unfit.values()))
    reasons = left_out(made)
    assert sorted(reasons) == list(range(6, 6 + len(unfit)))
    for reason, start in zip(reasons.values(), unfit, strict=True):
        assert reason.startswith(start)
    assert made.fingerprint.to_bytes() == enrol(good).fingerprint.to_bytes()


@pytest.mark.parametrize("shape", [FRAME, (512, 512), (515, 771)])
def test_rotations_and_formats_can_be_mixed(shape):
    own = camera("own", shape)
    lumas, turns = [own.flat() for _ in range(7)], [2, 0, 1, 0, 3, 0, 2]
    names = ["PNG", "TIFF", "BMP"] * 3
    mixed = enrol(
        [encode(np.rot90(y, k), name) for y, k, name in zip(lumas, turns, names, strict=False)]
    )
    assert [check.rotation for check in mixed.record.references] == [90 * k for k in turns]
    assert (
        mixed.fingerprint.to_bytes()
        == enrol([encode(y, "PNG") for y in lumas]).fingerprint.to_bytes()
    )


def test_the_same_references_always_give_the_same_bytes():
    contents = flats(camera("own"), 4)
    assert len({enrol(contents, trained=True).fingerprint.to_bytes() for _ in range(25)}) == 1


def test_two_cameras_half_and_half_are_refused_as_two_groups():
    mixed = [
        each
        for pair in zip(flats(camera("a"), 3), flats(camera("b"), 3), strict=True)
        for each in pair
    ]
    with pytest.raises(
        FingerprintError, match=r"2 groups.*: 0, 2, 4;.*: 1, 3, 5|2 groups.*: 1, 3, 5;.*: 0, 2, 4"
    ):
        enrol(mixed)


def test_a_small_second_group_is_named_and_left_out():
    reasons = left_out(enrol(flats(camera("a"), 7) + flats(camera("b"), 2)))
    assert sorted(reasons) == [7, 8]
    assert "a group of 2" in reasons[7]


def test_references_that_share_nothing_are_refused_with_advice():
    with pytest.raises(FingerprintError, match=r"does not match its own references.*Shoot 20"):
        enrol([encode(camera(name).flat()) for name in "abcd"])


def test_one_reference_is_accepted_as_unchecked():
    made = enrol(flats(camera("a"), 1), trained=True)
    assert made.record.strength.startswith("unchecked")
    assert made.fingerprint.as_plain.training is None


def test_flat_references_are_told_from_scenes():
    own = camera("own")
    assert enrol(flats(own, 3)).record.is_flat
    assert not enrol([encode(own.scene()) for _ in range(3)]).record.is_flat


def test_the_passes_and_the_memory_do_not_grow_with_the_references(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    contents = flats(camera("own"), 40)

    def measure(count):
        reads = []
        references = [
            Reference(str(n), lambda n=n: reads.append(n) or contents[n]) for n in range(count)
        ]
        tracemalloc.start()
        enrol_references(references)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert sorted(reads) == list(range(count))
        return peak

    measure(4)
    assert measure(40) - measure(4) < 36 * FRAME[0] * FRAME[1] / 2


@pytest.mark.parametrize("period", [(2, 2), (8, 8), (128, 128), (100, 74), (24, 127)])
def test_a_common_periodic_pattern_gives_no_match_between_two_sensors(period):
    shape = (768, 1024)
    tile = np.random.default_rng(1).standard_normal(period, np.float32) * 0.03
    first, second = camera("first", shape), camera("second", shape)
    for each in (first, second):
        each.prnu += np.tile(tile, (shape[0] // period[0] + 1, shape[1] // period[1] + 1))[
            :768, :1024
        ]
    made = enrol(flats(first))
    assert (
        max(prnu_core.full_test(encode(second.scene()), made.fingerprint).pce for _ in range(5))
        < 30
    )
    assert prnu_core.full_test(encode(first.scene()), made.fingerprint).pce > 1000


def test_structure_is_found_in_a_fingerprint_that_repeats_itself():
    assert enrol(flats(camera("sound"))).record.structure == 0
    echoing = camera("echoing")
    echoing.prnu += np.roll(echoing.prnu, (60, 65), (0, 1))
    assert enrol(flats(echoing)).record.structure > 0.1


def test_fingerprints_with_a_common_part_are_similar_in_any_turn():
    first, second, third = (camera(name) for name in "abc")
    second.prnu += 0.2 * first.prnu[::-1, ::-1]
    assert similarity(true_fingerprint(first), true_fingerprint(second)) > 1000
    assert similarity(true_fingerprint(first), true_fingerprint(third)) < 20


def test_weak_references_stay_and_are_named_as_unconfirmed():
    own = camera("own", strength=0.00105)
    made = enrol([encode(own.scene()) for _ in range(12)])
    assert len(made.record.used) == 12
    assert len(made.record.unconfirmed) >= 4
    assert made.record.strength.startswith("weak")
    assert prnu_core.full_test(
        own.shoot(np.full(FRAME, 240, np.float32)), made.fingerprint
    ).is_match


def test_strangers_are_left_out_even_where_they_are_the_most():
    strangers = [encode(camera(name).flat()) for name in "abcd"]
    assert sorted(left_out(enrol(flats(camera("own"), 3) + strangers))) == [3, 4, 5, 6]


def test_a_noisy_reference_counts_for_less():
    own, noisy = camera("own", strength=0.002), camera("noisy", noise=12)
    noisy.prnu = own.prnu
    made = enrol([encode(each.flat(), "PNG") for each in (own, own, own, noisy, noisy)])
    assert len(made.record.used) == 5
    fits = [
        np.corrcoef(k.pattern.ravel(), own.prnu.ravel())[0, 1]
        for k in (made.fingerprint, made.fingerprint.plain)
    ]
    assert fits[0] > 1.05 * fits[1]


@pytest.mark.parametrize("is_fine", [False, True])
def test_the_frequencies_that_carry_the_pattern_are_learnt(is_fine):
    own = camera("own", strength=0.003)
    coarse = gaussian_filter(own.prnu, 1.2)
    own.prnu = 0.7 * (own.prnu - gaussian_filter(own.prnu, 0.6)) * 2 if is_fine else 2 * coarse
    made = enrol([encode(own.flat(), "PNG") for _ in range(6)]).fingerprint

    def tilt(fingerprint):
        power = ring_power(
            fourier.forward(fingerprint.pattern, fourier.fast_grid(fingerprint.shape))
        )[0]
        return power[80:90].mean() / power[30:40].mean()

    assert tilt(made) > 2 * tilt(made.plain) if is_fine else tilt(made) < tilt(made.plain) / 2


def test_progress_rises_to_the_end():
    shares = []
    contents = flats(camera("own"), 3)
    enrol_references([Reference("", lambda c=c: c) for c in contents], shares.append)
    assert shares == sorted(shares)
    assert shares[0] < 0.2
    assert shares[-1] == pytest.approx(1)
