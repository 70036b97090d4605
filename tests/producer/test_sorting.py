"""Each result records the class that its header gave it, and one setting turns that off."""

from camsift.simulation import drifted, encode
from tests.support.commands import by_name, camsift
from tests.support.pictures import as_original
from tests.support.studio import camera, write


def test_the_classes_are_on_record_and_ignoring_headers_tests_again(studio, fleet, drive, tmp_path):
    case, shooting = tmp_path / "case", camera("alpha")
    flats = {f"{n}.jpg": as_original(encode(shooting.flat()), Model="Snap 5") for n in range(4)}
    camsift("enroll", "named", write(tmp_path / "flats", flats), "--case", case)
    moved = encode(drifted(studio.luma("alpha"), (5, 5)), quality=90)
    files = {"own": as_original(moved, Model="Snap 5"), "bare": moved}
    write(drive, files | {"forged": as_original(moved, Model="Shot 2")})

    def scanned(*flags):
        camsift("scan", drive, "--case", case, "--broker", fleet.url, *flags)
        return {name: (row["verdict"], row["screened_as"]) for name, row in by_name(case).items()}

    assert scanned() == {
        "own": ("match", {"named": "own-model"}),
        "bare": ("match", {"named": "unknown"}),
        "forged": ("not-detected", {"named": "other-model"}),
    }
    assert "named: own-model" in camsift("results", "--case", case, "--format", "csv").stdout
    assert scanned("--ignore-headers")["forged"] == ("inconclusive", {"named": "unknown"})
