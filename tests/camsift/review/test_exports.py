import csv
import io

import pytest

from tests.support.browsers import find, loading, text_of
from tests.support.commands import camsift
from tests.support.review import Visitor, review
from tests.support.waiting import wait_until

pytestmark = pytest.mark.xdist_group("review")


def test_the_page_exports_reports_and_extracts_its_current_filter(
    browser, reviewed, scanned, ids, tmp_path
):
    downloads, extracted, query = (
        tmp_path / "downloads",
        tmp_path / "out",
        "?path=dcim&from=2020-01-01&source=1",
    )
    with review(reviewed, "--examiner", "Unit 4", "--extract-root", extracted) as server:
        browser.execute_cdp_cmd(
            "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(downloads)}
        )
        browser.get(server.link.replace("/?", f"/results{query}&"))
        with loading(browser):
            find(browser, "#export").click()
        assert text_of(browser, "h1") == "Report and export 1 result"
        find(browser, "[value=csv]").click()
        wait_until((downloads / "results.csv").exists)
        with loading(browser):
            find(browser, "#extract").click()
        wait_until(lambda: "1 of 1 file extracted" in (text_of(browser, ".job") or ""))
        visitor, address = Visitor(server.link), f"/results/export/report{query}"
        report = visitor.post(address, kind="html", details=ids["new.jpg"]).data.decode()
        visitor.post(address, kind="html", title="17/2026", signatory="Unit 9")
        offer = visitor.text(f"/results/export{query}")
        assert all(f'value="{each}"' in offer for each in ("17/2026", "Unit 9"))
        assert visitor.post(address, kind="html", details="999").status == 409
    (row,) = csv.DictReader(io.StringIO((downloads / "results.csv").read_text()))
    assert (row["id"], row["exif_model"]) == (str(ids["new.jpg"]), "A")
    (copy,) = extracted.glob("*/*.jpg")
    assert copy.read_bytes() == (scanned / "drive/DCIM/new.jpg").read_bytes()
    assert "new.jpg" in report
    assert "old.jpg" not in report
    assert camsift("log", "--case", reviewed).stdout.count("Unit 4@") == 5


def test_without_a_root_for_it_the_page_gives_the_command_and_extracts_nothing(visitor):
    visitor.post("/name", name="Unit 4")
    assert "--to=FOLDER --verdict=match --camera=alpha" in visitor.text(
        "/results/export?camera=alpha&verdict=match"
    )
    assert visitor.post("/results/export/files").status == 403
