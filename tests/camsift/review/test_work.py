"""What the page starts, and where it may not."""

import os
import re
from contextlib import ExitStack
from pathlib import Path

import msgspec
import pytest
from selenium.webdriver import Keys

from camsift.cli.options import method_flags
from camsift.review.roots import Roots
from prnu_core.screening.method import Method, ScreenKind
from prnu_core.screening.paper.targets import PaperTargets
from tests.support.browsers import find, loading, text_of
from tests.support.commands import Background, by_name, camsift, last_run, tally
from tests.support.review import Visitor, review
from tests.support.studio import write
from tests.support.waiting import wait_until

pytestmark = pytest.mark.xdist_group("review")


def wait_for_job(visitor):
    wait_until(lambda: 'data-busy="false"' in visitor.text("/activity"))
    return visitor.text("/work")


def test_nothing_outside_the_roots_can_be_named(case, tmp_path, studio, browser):
    root = write(tmp_path / "root", {"references/own.jpg": studio.photo("alpha")})
    outside = write(tmp_path / "root-2", {"private.jpg": studio.photo("beta")})
    (root / "link").symlink_to(outside)
    (root / "references/linked.jpg").symlink_to(outside / "private.jpg")
    with review(case, "--evidence-root", root, "--examiner", "Unit 4") as server:
        visitor = Visitor(server.link)
        for place in (
            outside,
            f"{root}/../root-2",
            root / "link",
            "root",
            "s3://seized",
            "/none",
            "/%00",
        ):
            assert visitor.get(f"/work?place={place}").status == 403
            for command in ("enrol", "scan", "group"):
                assert visitor.post(f"/work/{command}", place=place, name="x").status == 403
        assert visitor.post("/work/enrol", place=root / "references", name="x").status == 403
        assert "link" not in "".join(re.findall(r'place=[^"]*', visitor.text("/work")))
        browser.get(server.link.replace("/?", "/work?"))
        find(browser, "[name=typed]").clear()
        with loading(browser):
            find(browser, "[name=typed]").send_keys(f"{root}/link", Keys.ENTER)
        assert text_of(browser, "h1") == "That could not be done"
        assert "private.jpg" not in browser.page_source
    assert "review" not in camsift("log", "--case", case).stdout


def test_without_a_root_nothing_can_be_started(visitor, scanned):
    visitor.post("/name", name="Unit 4")
    assert visitor.post("/work/scan", place=scanned / "drive").status == 403


def test_a_root_in_a_bucket_ends_at_a_slash(s3, monkeypatch):
    for name, value in s3.variables().items():
        monkeypatch.setenv(name, value)
    bucket = "s3://" + s3.bucket({"one/a": b"text", "one-more/a": b"text"})
    roots = Roots([f"{bucket}/one"])
    assert roots.hold(f"{bucket}/one/a")
    assert not any(
        map(roots.hold, (bucket, f"{bucket}/one-more", f"{bucket}/one/../one-more", "/"))
    )


def test_a_scan_is_stopped_and_resumed_with_the_cases_settings(
    scan, case, drive, studio, valkey, fleet
):
    scan(write(drive, {"first.txt": b"text"}), "--threshold", 70)
    folder = write(drive / os.fsdecode(b"odd \xff"), {"own.jpg": studio.photo("alpha")})
    arguments = ("--evidence-root", drive, "--examiner", "Unit 4", "--broker")
    with review(case, *arguments, valkey.url) as server:  # no worker listens, so it cannot end
        visitor = Visitor(server.link)
        assert visitor.post("/work/scan", place=f"{drive}/odd%20%FF", carve="on").status == 303
        wait_until(lambda: tally(case)["pending"])
        assert "A scan is running" in visitor.text("/")
        assert visitor.post("/work/group", place=drive).status == 409
        visitor.post("/work/stop")
        assert "was stopped" in wait_for_job(visitor)
    with review(case, *arguments, fleet.url) as server:
        visitor = Visitor(server.link)
        form = visitor.text("/work").partition('id="resume"')[0].rpartition("<form")[2]
        fields = dict(re.findall(r'name="(\w+)"(?: value="([^"]*)")?', form))
        visitor.post(re.search(r'action="([^"]+)"', form)[1], **fields)
        assert 'id="resume"' not in wait_for_job(visitor)
    settings = last_run(case).settings
    assert (settings["method"]["threshold"], settings["carve"]) == (70, True)
    assert settings["sources"] == [str(folder)]
    assert by_name(case)["own.jpg"]["verdict"] == "match"


def test_a_grouping_is_started_and_a_failure_is_shown(tmp_path, drive, studio, fleet):
    write(drive, {f"{number}.jpg": studio.photo("alpha", number) for number in range(3)})
    arguments = ("--evidence-root", drive, "--examiner", "Unit 4", "--broker", fleet.url)
    with review(tmp_path / "new", *arguments) as server:
        visitor = Visitor(server.link)
        visitor.post("/work/case", title="18/2026")
        visitor.post("/work/enrol", place=drive, name="--replace")
        assert "--replace is no camera name" in wait_for_job(visitor)
        visitor.post("/work/group", place=drive)
        assert "is complete" in wait_for_job(visitor)
        assert len(visitor.listed("group=1")) == 3
        assert visitor.get("/pictures/1/small?look=grey").status == 200


def test_the_flags_of_a_method_give_that_method(scan, case, drive):
    method = Method(ScreenKind.PAPER, 71.5, 0.01, 0.02, PaperTargets(beta=0.5), False)
    scan(write(drive, {"a": b"text"}), *method_flags(method))
    assert msgspec.convert(last_run(case).settings["method"], Method) == method


@pytest.mark.parametrize("is_watched", [False, True])
def test_one_picture_is_sent_to_the_deep_search(reviewed, ids, drive, fleet, is_watched):
    before = by_name(reviewed)
    watch = ("scan", drive, "--case", reviewed, "--broker", fleet.url, "--watch")
    with ExitStack() as stack:
        if is_watched:
            stack.enter_context(Background(*watch)).says("testing against")
        server = stack.enter_context(review(reviewed, "--broker", fleet.url))
        visitor = Visitor(server.link, "Unit 4")
        assert b"a match already" in visitor.post(f"/results/{ids['old.jpg']}/deep-search").data
        assert 'id="deep"' in visitor.text(f"/results/{ids['crop.png']}")
        visitor.post(f"/results/{ids['crop.png']}/deep-search")
        wait_until(lambda: tally(reviewed)["match"] == 6)
        assert ("deep search of result" in visitor.text("/activity")) != is_watched
    after = by_name(reviewed)
    assert after.pop("crop.png")["transform"]["shift"] == [90, 40]
    assert after.items() <= before.items()


def test_a_deep_search_records_every_setting_and_shows_while_it_runs(reviewed, ids, valkey):
    of_scan = last_run(reviewed)
    with review(reviewed, "--broker", valkey.url) as server:  # no worker listens, so it cannot end
        visitor = Visitor(server.link, "Unit 4")
        visitor.post(f"/results/{ids['crop.png']}/deep-search")
        wait_until(lambda: last_run(reviewed).id > of_scan.id)
        assert last_run(reviewed).settings == of_scan.settings | {
            "sources": [],
            "keep_old_results": True,
        }
        assert "A deep search is running" in visitor.text("/activity")
        visitor.post("/work/stop")
        assert "was stopped" in wait_for_job(visitor)
    report = Path(camsift("report", "--case", reviewed).stdout.strip()).read_text()
    assert "deep search of single results" in report


def test_the_page_of_a_watched_result_shows_what_the_deep_search_found(
    browser, reviewed, ids, drive, fleet
):
    with (
        Background("scan", drive, "--case", reviewed, "--broker", fleet.url, "--watch") as watch,
        review(reviewed, "--examiner", "Unit 4") as server,
    ):
        watch.says("testing against")
        browser.get(server.link.replace("/?", f"/results/{ids['crop.png']}?"))
        find(browser, "#deep").click()
        wait_until(lambda: text_of(browser, ".tag") == "match")


def test_a_file_that_changed_or_vanished_before_its_deep_search_is_explained(
    scan, case, drive, studio, fleet
):
    scan(write(drive, {"changed.jpg": studio.photo("beta"), "gone.jpg": studio.photo("gamma")}))
    changed, gone = (by_name(case)[name]["id"] for name in ("changed.jpg", "gone.jpg"))
    (write(drive, {"changed.jpg": b"text"}) / "gone.jpg").unlink()
    camsift("deep-search", changed, gone, "--case", case, "--broker", fleet.url)
    with review(case, "--examiner", "Unit 4") as server:
        visitor = Visitor(server.link)
        assert "This result no longer stands" in visitor.text(f"/results/{changed}")
        assert "deep search" not in visitor.text(f"/results/{gone}")
        assert visitor.get("/results/99").status == 404


def test_a_killed_scan_can_be_resumed_unless_it_is_withdrawn(reviewed, drive, valkey):
    wrong = write(drive / "wrong", {"note.txt": b"text"})
    arguments = ("--evidence-root", drive, "--examiner", "Unit 4", "--broker", valkey.url)
    with review(reviewed, *arguments) as server:  # no worker listens, so the scan cannot end
        visitor = Visitor(server.link)
        visitor.post("/work/scan", place=wrong)
        wait_until(lambda: tally(reviewed)["pending"])
        next(each for each in server.process.children() if "scan" in each.cmdline()).kill()
        assert all(each in wait_for_job(visitor) for each in ('id="resume"', "killed it"))
        camsift("withdraw", wrong, "--case", reviewed, "--reason", "No warrant")
        assert 'id="resume"' not in visitor.text("/work")
        assert "it has been withdrawn" in visitor.text("/results?source=2")


def test_no_deep_search_is_promised_while_work_runs_that_would_not_do_it(reviewed, ids, studio):
    references = studio.references("beta")
    with review(reviewed, "--evidence-root", references, "--examiner", "Unit 4") as server:
        visitor, address = Visitor(server.link), f"/results/{ids['crop.png']}"
        visitor.post("/work/enrol", place=references, name="beta")
        enrolment = wait_until(
            lambda: [each for each in server.process.children() if "enroll" in each.cmdline()]
        )[0]
        enrolment.suspend()
        assert b"Wait for this to end" in visitor.post(f"{address}/deep-search").data
        assert "sent to the deep search" not in visitor.text(address)
        enrolment.kill()
