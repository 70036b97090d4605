"""What the commands say of drift, of weak references, and of where the fingerprint lies."""

import re
from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver.common.by import By

from camsift.simulation import drifted, encode
from tests.support.archives import zipped
from tests.support.commands import by_name, camsift
from tests.support.studio import FRAME, camera, write


@pytest.fixture
def scanned(scan, case, drive, studio):
    own, other = studio.luma("alpha"), studio.luma("beta")
    pasted, spot = own.copy(), other.copy()
    pasted[256:, 448:] = other[256:, 448:]
    bright = camera("spot")
    bright.prnu = camera("alpha").prnu
    spot[192:320, 256:448] = bright.shoot(np.full(FRAME, 230, np.float32))[192:320, 256:448]
    photos = {"own": own, "drifted": drifted(own, (3, -2)), "pasted": pasted, "spot": spot}
    scan(
        write(drive, {f"{name}.jpg": encode(luma) for name, luma in photos.items()}),
        "--screen",
        "off",
    )
    return by_name(case)


def test_drift_has_its_own_field_and_one_spot_is_a_caution(scanned):
    assert {row["verdict"] for row in scanned.values()} == {"match"}
    assert {name: row["flags"] for name, row in scanned.items() if row["flags"]} == {
        "drifted.jpg": ["drifted"],
        "spot.jpg": ["one-spot"],
    }
    assert scanned["drifted.jpg"]["pce"] < 30 < 1000 < scanned["drifted.jpg"]["drift_pce"]
    assert "with drift allowed for" in scanned["drifted.jpg"]["reason"]


def test_the_report_draws_each_map_and_shows_what_verify_worked_out(scanned, case, browser):
    def articles():
        browser.get(Path(camsift("report", "--case", case, "--detail-all").stdout.strip()).as_uri())
        found = browser.find_elements(By.CLASS_NAME, "find")
        assert all(
            each.find_element(By.CSS_SELECTOR, ".map svg").size["width"] > 200 for each in found
        )
        texts = [each.get_attribute("textContent") for each in found]
        return {re.search(r"(\w+)\.jpg", text)[1]: text for text in texts}

    before = articles()
    assert "not yet worked out" in before["own"]
    assert "drift up to 3 pixels" in before["drifted"]
    assert "Missing from" in before["pasted"]
    assert "Missing from" not in before["own"]
    verified = camsift("verify", "--case", case).stdout
    classic = float(re.search(r"own.jpg  \(classic PCE ([\d.]+)\)", verified)[1])
    assert 0.3 < classic / scanned["own.jpg"]["pce"] < 3
    assert f"{classic:,.0f}"[:-1] in articles()["own"].partition("Classic PCE")[2]


def test_references_come_from_a_zip_and_the_unconfirmed_are_named(scan, case, drive, tmp_path):
    weak = camera("weak", strength=0.00105)
    archive = tmp_path / "references.zip"
    archive.write_bytes(zipped({f"DCIM/{n:02}.jpg": encode(weak.scene()) for n in range(12)}))
    said = camsift("enroll", "weak", archive, "--case", case).stdout
    assert "12 references" in said
    assert re.search(r"references.zip!/DCIM/\d+.jpg: used, not confirmed", said)
    assert "can let that camera match" in said
    assert "already enrolled" in camsift("enroll", "weak", archive, "--case", case).stdout
    scan(write(drive, {"flat.png": encode(weak.shoot(np.full(FRAME, 240, np.float32)), "PNG")}))
    assert "unconfirmed-references" in by_name(case)["flat.png"]["flags"]
