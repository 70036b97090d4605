import base64
import hashlib
import html
import os
import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pypdfium2
import pytest
from msgspec import structs
from PIL import Image
from selenium.webdriver.common.by import By

from benchmarks.report import count_pages
from camsift.explaining import coverage, glossary, plain
from camsift.explaining.region_map import COLOURS, colour_cells, draw_map
from camsift.report.document import write_report
from camsift.simulation import drifted, encode
from infra.case.decisions import Position, Subject
from infra.case.folder import open_case
from infra.case.groups import Group, Member, Tie
from infra.case.result import Result
from infra.case.selection import Selection
from infra.case.ungrouped import Leftovers
from prnu_core.examination.findings import Score
from prnu_core.examination.reasons import Code, Reason
from prnu_core.examination.verdicts import Verdict
from prnu_core.geometry.transforms import Transform
from prnu_core.matching.regions import Region, RegionMap, Showing
from tests.support.archives import zipped
from tests.support.commands import by_name, camsift
from tests.support.review import MARKUP, SCRIPT
from tests.support.studio import FRAME, write

FOREIGN = "写真 😀 Фото #panic() $x$ \u202e" + os.fsdecode(b"\xff.jpg")


@pytest.fixture(scope="module")
def scanned(enrolled, fleet, studio, tmp_path_factory):
    """Three distinct matches, of which one has a copy in an archive."""
    root = tmp_path_factory.mktemp("reported")
    exif = Image.Exif()
    exif[0x0110] = SCRIPT
    files = {
        MARKUP: encode(studio.luma("alpha"), exif=exif.tobytes()),
        FOREIGN: studio.photo("alpha", 1),
        "drifted.jpg": encode(drifted(studio.luma("alpha", 2), (3, -2))),
        "backup.zip": zipped({"copy.jpg": studio.photo("alpha", 1)}),
        "other.jpg": studio.photo("beta"),
        "a.7z": b"7z\xbc\xaf\x27\x1c",
        "note.txt": b"text",
    }
    shutil.copytree(enrolled, root / "case")
    options = ("--case", root / "case", "--broker", fleet.url, "--screen", "off")
    camsift("scan", write(root / "drive", files), *options)
    return root


@pytest.fixture
def case(scanned, tmp_path):
    return shutil.copytree(scanned / "case", tmp_path / "case")


def words_of(path):
    if path.suffix == ".pdf":
        with closing(pypdfium2.PdfDocument(path)) as pages:
            text = " ".join(page.get_textpage().get_text_bounded() for page in pages)
    else:
        text = re.sub(r"</t[dh]>|<br>", " ", path.read_text().partition("<body>")[2])
        text = html.unescape(re.sub(r"<[^>]*>", "", text))
    return " ".join(text.split())


def report(case, *arguments, name="report.html"):
    camsift("report", "--case", case, "--output", case / name, *arguments)
    return words_of(case / name)


def change(case, script):
    with closing(sqlite3.connect(case / "ledger.sqlite")) as ledger:
        ledger.executescript(script)


def decide(case, name, examiner, position):
    with open_case(case) as opened:
        result = next(each for each in opened.results.needing_examiner() if name in each.uri)
        subject = Subject(result.id, result.verdict, result.comparison)
        opened.decisions.decide(examiner, [subject], position, "")


def test_the_report_in_a_browser(browser, case, scanned, studio):
    def open_report(*arguments):
        browser.get("file://" + camsift("report", "--case", case, *arguments).stdout.strip())

    def texts(selector):
        return [
            each.get_attribute("textContent")
            for each in browser.find_elements(By.CSS_SELECTOR, selector)
        ]

    def picture_widths():
        return browser.execute_script("return [...document.images].map(each => each.naturalWidth)")

    open_report("--title", "17/2026", "--examiner", "Unit 4", "--notes", SCRIPT, "--detail-all")
    (page,) = texts("body")
    assert browser.title == "Camera identification: 17/2026"
    assert texts("h2")[0] == "The question"
    assert not texts("script")
    assert not browser.execute_script("return performance.getEntriesByType('resource')")
    assert page.count(SCRIPT) == 2
    assert MARKUP in page
    assert "写真" in page
    for path in (scanned / "drive" / MARKUP, *studio.references("alpha").iterdir()):
        assert hashlib.sha256(path.read_bytes()).hexdigest() in page
    assert texts("tr.step th.figure") == ["8", "8", "5", "5"]
    assert sum(map(int, texts("tr.exit td.figure"))) == 8
    assert "7-Zip archive" in texts("#untested")[0]
    assert "not a weight of evidence" in page
    assert len(texts("#matches tbody tr")) == len(texts(".find .scale")) == 3
    assert picture_widths() == [11] * 3  # the correlation peaks, and nothing of the evidence
    assert base64.b64decode(browser.print_page()).startswith(b"%PDF")

    open_report("--thumbnails")
    assert picture_widths() == [200] * 3
    assert "Unit 4" in texts("header")[0]


def test_the_pdf_keeps_names_as_text_numbers_its_pages_and_is_hashed_in_the_log(case):
    found = by_name(case)
    text = report(case, "--detail", found["copy.jpg"]["id"], "--notes", SCRIPT, name="r.pdf")
    packed = text.replace(" ", "")
    assert r"[U+5199][U+771F]😀Фото#panic()$x$\u202e\xff.jpg" in packed
    assert "given by its Unicode number" in text
    assert all(each.replace(" ", "") in packed for each in (MARKUP, SCRIPT))
    assert found["drifted.jpg"]["sha256"] in text
    assert text.count("This picture carries the fingerprint") == 1
    assert b"LastResort" not in (case / "r.pdf").read_bytes()  # the font of placeholder boxes
    body, pages = count_pages(case / "r.pdf")
    assert all(f"Page {number + 1} of {pages}" in text for number in range(pages))
    assert f"Schedule A (page {body + 1})" in text
    digest = hashlib.sha256((case / "r.pdf").read_bytes()).hexdigest()
    assert digest in camsift("log", "--case", case).stdout


def test_the_body_keeps_to_eight_pages_however_crowded_the_case(case, monkeypatch):
    long = "写" + "W" * 110
    with open_case(case) as opened:
        camera, results = opened.cameras.all()[0], list(opened.results.needing_examiner())
        cameras = [replace(camera, id=n + 1, name=f"{long}{n}") for n in range(40)]
        decide(case, "drifted", long, Position.CONFIRMED)
        standing = next(
            each.decision for each in opened.results.needing_examiner() if each.decision
        )
        crowd = [
            structs.replace(
                results[0],
                id=n,
                content=n + 1,
                camera=each.name,
                flags=tuple(glossary.FLAGS)[:12],
                decision=structs.replace(
                    standing,
                    decisions=(structs.replace(standing.decisions[0], examiner=each.name),),
                ),
            )
            for n, each in enumerate(cameras)
        ]
        untested = [(Verdict.UNREADABLE, f"{'W' * n} {long}", 1, "x") for n in range(12)]
        sources = {n: f"/{'W' * 90}/{n}" for n in range(200)}
        monkeypatch.setattr(opened.cameras, "all", lambda: cameras)
        monkeypatch.setattr(opened.sources, "standing", lambda: sources)
        monkeypatch.setattr(opened.results, "selected", lambda _: crowd)
        monkeypatch.setattr(opened.census, "untested", lambda: untested)
        monkeypatch.setattr("camsift.report.document.case_warnings", lambda _: ["Doubt " * 99] * 12)
        members = [Member(results[0].id, 99, long, long, sha256=str(n)) for n in range(4)]
        groups = [Group(n, FRAME, members, [Tie(1, 99, True)], 1) for n in range(8)]
        monkeypatch.setattr(opened.groups, "all", lambda: groups)
        monkeypatch.setattr(opened.ungrouped, "leftovers", lambda: Leftovers(1, 1, 1, [(long, 1)]))
        notes = {"title": long, "examiner": long, "notes": "A line.\n" * 99 + "The last line."}
        write_report(
            opened, path := case / "r.pdf", notes=notes, selection=Selection(paths=(long,))
        )
    assert count_pages(path)[0] <= 8
    text = words_of(path)
    assert all(each in text for each in ("8 more warnings", "and 194 more", "The last line."))


def test_each_decision_is_stated_and_a_confirmed_inconclusive_is_no_match(case):
    change(
        case,
        """UPDATE places SET verdict = 'inconclusive', reason = 'short-of-threshold'
        WHERE CAST(uri AS TEXT) LIKE '%drifted.jpg'""",
    )
    decide(case, "drifted", "Unit 4", Position.CONFIRMED)
    decide(case, "copy", "unit  4", Position.CONFIRMED)
    decide(case, "copy", "Unit 5", Position.REJECTED)
    decide(case, MARKUP, "Unit 5", Position.REJECTED)
    text = report(case)
    assert "found 2 distinct pictures" in text
    assert "confirmed none of them and rejected 1." in text
    assert "Confirmed 0 1 Rejected 1 0 Disputed: one examiner confirms it" in text
    assert "another rejects it 1 0" in text
    assert "Unit 5 0 1 0 0 1" in text
    assert re.search("(?i)unit 4 0 0 1 0 1", text)
    change(case, "UPDATE places SET verdict = 'match' WHERE verdict = 'inconclusive'")
    assert "the result has changed since 1 0" in report(case)


def test_a_filtered_report_says_what_it_leaves_out(case):
    assert "is filtered" not in report(case)
    text = report(case, "--path", "drifted", "--camera", "alpha", "--detail-all")
    assert "only results for the camera “alpha”; and whose path holds “drifted”" in text
    assert "leaves out 3 of the case's 4 matching files" in text
    assert "Within the filter, camsift found 1 distinct picture" in text
    assert "copy.jpg" not in text
    assert "other.jpg" in report(case, "--verdict", "not-detected", "--detail-all")
    hidden = ("--path", "drifted", "--detail", by_name(case)["copy.jpg"]["id"])
    assert "lists no result" in camsift("report", "--case", case, *hidden, status=2).stderr


def test_known_matches_are_counted_apart_from_new_ones(case, monkeypatch):
    assert "already known" not in report(case)
    with open_case(case) as opened:
        results = [
            structs.replace(each, hash_sets={"national": "2"} if "drifted" in each.uri else {})
            for each in opened.results.needing_examiner()
        ]
        monkeypatch.setattr(opened.results, "selected", lambda _: results)
        write_report(opened, case / "r.html", notes={})
        text = words_of(case / "r.html")
    assert all(
        each in text for each in ("1 is already known", "2 are new", "national (category 2)")
    )


def test_a_match_says_why_the_classic_pce_falls_short(case):
    assert "no record that it was ever run" in report(case)
    camsift("verify", "--case", case)
    text = report(case, "--detail-all")
    assert "completed: 4 of 4 reproduced" in text
    assert "falls short of the threshold for 1 match" in text
    assert text.count("short of 60: drift") == 1
    assert text.count(f"The likely reason is this. {plain.CLASSIC_CAUSES['drift']}") == 1


@pytest.mark.parametrize(
    ("score", "classic", "cause"),
    [
        (Score(1, 200, Transform(scale=0.5)), 30, "resized"),
        (Score(1, 200, Transform(), searched=10**6), 70, "searched"),
        (Score(1, 200, Transform()), 59.9, "weak"),
        (Score(1, 200, Transform()), 60, None),
    ],
)
def test_the_other_causes_of_a_low_classic_pce(score, classic, cause):
    reason = Reason(Code.REACHES_THRESHOLD)
    result = Result(uri="a", size=1, verdict=Verdict.MATCH, reason=reason, score=score)
    assert plain.classic_shortfall(result, classic) == cause


def test_only_an_earlier_report_is_replaced_and_never_a_source(case, scanned):
    Image.new("L", (9, 9)).save(case / "scan.pdf")
    write(case, {"page.txt": b"<!doctype html><title>Mine</title>", "broken.pdf": b"%PDF"})
    for name in ("scan.pdf", "page.txt", "broken.pdf"):
        before = (case / name).read_bytes()
        assert (
            "is no report" in camsift("report", "--case", case, "-o", case / name, status=1).stderr
        )
        assert (case / name).read_bytes() == before
    inside = scanned / "drive/r.pdf"
    assert "lies inside" in camsift("report", "--case", case, "-o", inside, status=1).stderr
    report(case, "--title", "first", name="r.pdf")
    assert "identification: second" in report(case, "--title", "second", name="r.pdf")
    assert not list(case.glob(".*"))


def test_an_archive_counts_as_untested_only_if_some_of_it_was_not_reached(case):
    def examples():
        with open_case(case) as opened:
            untested = coverage.untested_files(opened)["untested"]
        return {each.example.rpartition("/")[2] for each in untested}

    assert examples() == {"a.7z", "note.txt"}
    change(
        case,
        """UPDATE places SET reason = 'unknown-format', details = '{"container": "ZIP"}'
        WHERE CAST(uri AS TEXT) LIKE '%backup.zip'""",
    )
    assert examples() == {"a.7z", "note.txt", "backup.zip"}


@pytest.mark.parametrize(
    ("patch", "is_painted"),
    [
        ([(2.5, 11.5)] * 4, False),  # the first two are as untouched photos from phones have them
        ([(0.1, 5.1), (0.0, 5.0)], False),
        ([(0.3, 5.0), (-1.0, 5.0), (0.6, 5.0), (-0.2, 5.0)], True),
        ([(0.4, 12.0)], True),
    ],
)
def test_only_a_clearly_silent_patch_is_painted_as_missing(patch, is_painted):
    row = (*(Region(*each) for each in patch), *[Region(8, 8)] * (6 - len(patch)))
    found = RegionMap((row, (Region(8, 8),) * 6), 0.1)
    painted = (np.asarray(colour_cells(found)) == COLOURS[Showing.MISSING]).all(axis=2).sum()
    drawing = draw_map(found, FRAME)
    assert painted == drawing.missing == len(patch) * is_painted
    assert drawing.weak == len(patch) - painted


def test_any_other_name_gets_html_as_it_always_has(case, tmp_path):
    (tmp_path / "empty.tmp").touch()
    (tmp_path / "earlier.html").write_text("anything")
    for name in ("no-ending", "no-ending", "empty.tmp", "earlier.html"):
        camsift("report", "--case", case, "-o", tmp_path / name)
        assert (tmp_path / name).read_text().startswith("<!doctype html>")
