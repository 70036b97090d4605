from dataclasses import replace

import numpy as np
import pytest

from camsift.simulation import encode
from prnu_core import fingerprint as stored
from prnu_core.errors import FingerprintError
from prnu_core.fingerprint import Fingerprint
from tests.support.studio import camera, enrol


def flats(simulated, count=6):
    return [encode(simulated.flat()) for _ in range(count)]


def test_a_fingerprint_file_keeps_all_and_a_newer_one_is_refused(monkeypatch):
    original = replace(enrol(flats(camera("own"), 3)).fingerprint, drifts=True)
    read = Fingerprint.from_bytes(original.to_bytes())
    assert (read.step, read.drifts) == (original.step, True)
    assert read.plain.training == original.plain.training is not None
    np.testing.assert_array_equal(read.plain.pattern, original.plain.pattern)
    np.testing.assert_array_equal(read.pattern, original.pattern)
    with monkeypatch.context() as later:
        later.setattr(stored, "FORMAT_VERSION", stored.FORMAT_VERSION + 1)
        newer = original.to_bytes()
    with pytest.raises(FingerprintError, match="upgrade camsift"):
        Fingerprint.from_bytes(newer)
    with pytest.raises(FingerprintError, match="damaged"):
        Fingerprint.from_bytes(original.to_bytes()[:5000])
