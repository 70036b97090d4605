from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays

from camsift.simulation import encode
from prnu_core import fingerprint as stored
from prnu_core.errors import FingerprintError
from prnu_core.fingerprint import Fingerprint, from_store, part_contents, without_parts
from prnu_core.parts import pack, unpack
from tests.support.studio import camera, enrol


def flats(simulated, count=6):
    return [encode(simulated.flat()) for _ in range(count)]


def test_a_fingerprint_file_keeps_all_and_a_newer_one_is_refused(monkeypatch):
    original = replace(
        enrol(flats(camera("own"), 3), trained=True).fingerprint, encoders={"digest": "maker"}
    )
    read = Fingerprint.from_bytes(original.to_bytes())
    assert (read.step, read.encoders) == (original.step, {"digest": "maker"})
    assert read.plain.training == original.plain.training is not None
    np.testing.assert_array_equal(read.plain.pattern, original.plain.pattern)
    np.testing.assert_array_equal(read.pattern, original.pattern)
    assert read.parts.listed == original.parts.listed
    assert part_contents(read) == part_contents(original)
    with monkeypatch.context() as later:
        later.setattr(stored, "FORMAT_VERSION", stored.FORMAT_VERSION + 1)
        newer = original.to_bytes()
    with pytest.raises(FingerprintError, match="upgrade camsift"):
        Fingerprint.from_bytes(newer)
    with pytest.raises(FingerprintError, match="damaged"):
        Fingerprint.from_bytes(original.to_bytes()[:5000])


def test_a_store_reads_a_part_only_when_it_is_asked_for():
    original = enrol(flats(camera("own"), 3)).fingerprint
    asked = []
    read = from_store(without_parts(original), asked.append)
    assert (len(read.parts.listed), asked) == (3, [])
    assert len(without_parts(original)) < len(original.to_bytes()) - original.pattern.size


def test_many_references_share_sixteen_parts():
    listed = enrol(flats(camera("own", (256, 256)), 21)).fingerprint.parts.listed
    assert len(listed) == 16
    assert sorted(place for part in listed for place in part.references) == list(range(21))


@given(arrays(np.int8, (3, 8)))
def test_packing_keeps_the_values_that_fit_half_a_byte(tiles):
    np.testing.assert_array_equal(unpack(pack(tiles)), np.clip(tiles, -7, 7).ravel())
