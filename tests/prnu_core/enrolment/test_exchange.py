import io
import pickle

import numpy as np
import pytest
import scipy.io

import prnu_core
from camsift.simulation import encode
from prnu_core.enrolment.exchange import export_fingerprint, import_fingerprint
from prnu_core.errors import FingerprintError
from tests.support.studio import FRAME, camera, enrol


def flats(simulated, count=6):
    return [encode(simulated.flat()) for _ in range(count)]


@pytest.mark.parametrize("suffix", [".npy", ".mat"])
def test_an_exported_fingerprint_imports_and_works_with_the_default_screen(suffix):
    own = camera("own")
    original = enrol(flats(own)).fingerprint
    imported = import_fingerprint("k" + suffix, export_fingerprint(original, suffix)).fingerprint
    assert np.corrcoef(imported.pattern.ravel(), original.pattern.ravel())[0, 1] > 0.98
    assert prnu_core.screen(encode(own.scene()), imported).passed
    assert not prnu_core.screen(encode(camera("stranger").scene()), imported).passed


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def test_other_tools_forms_import():
    own = camera("own")
    forms = [
        saved(np.save, np.dstack([own.prnu] * 3)),
        saved(np.save, np.asfortranarray(own.prnu.astype(">f8") * 1e4)),
        saved(scipy.io.savemat, {"RP": own.prnu, "sigmaRP": 1.0}, do_compression=True),
    ]
    for content in forms:
        assert (
            prnu_core.full_test(own.scene(), import_fingerprint("k", content).fingerprint).pce
            > 1000
        )


class Bomb:
    def __reduce__(self):
        return pytest.fail, ("a pickle was run",)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (pickle.dumps(Bomb()), "not a plain"),
        (saved(np.save, np.array([Bomb()]), allow_pickle=True), "not a plain"),
        (saved(np.save, np.ones(300)), "shape"),
        (saved(np.save, np.full(FRAME, np.nan)), "not finite"),
        (saved(np.save, np.zeros(FRAME)), "no noise"),
        (saved(scipy.io.savemat, {"a": np.ones(FRAME), "b": np.ones(FRAME)}), "2 large matrices"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_import_is_refused_and_never_unpickled(content, reason):
    with pytest.raises(FingerprintError, match=reason):
        import_fingerprint("k", content)
