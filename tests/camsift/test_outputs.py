"""Hostile names and EXIF text stay text in every output."""

import csv
import hashlib
import io
import os
from xml.etree import ElementTree

import pytest
from PIL import Image

from camsift.exports.spreadsheet import write_csv
from camsift.simulation import encode
from infra.case.result import Result
from prnu_core.examination.findings import Score
from prnu_core.examination.reasons import Code, Reason
from prnu_core.examination.verdicts import Verdict
from prnu_core.geometry.transforms import Transform
from tests.support.commands import camsift
from tests.support.review import MARKUP, SCRIPT
from tests.support.studio import write

ESCAPES = "\x1b[2J\u202egpj.\x07" + os.fsdecode(b"\xff.jpg")
DFXML = "{http://www.forensicswiki.org/wiki/Category:Digital_Forensics_XML}"


@pytest.fixture
def summary(scan, drive, studio):
    exif = Image.Exif()
    exif[0x0110] = SCRIPT
    files = {
        MARKUP: encode(studio.luma("alpha"), exif=exif.tobytes()),
        ESCAPES: studio.photo("alpha", 1),
        "other.jpg": studio.photo("beta"),
        "broken.jpg": studio.photo("beta")[:99],
        "a.7z": b"7z\xbc\xaf\x27\x1c",
        "note.txt": b"text",
    }
    return scan(write(drive, files)).stdout


def results(case, name):
    return camsift("results", "--case", case, "--format", name).stdout


def test_the_terminal(summary, case):
    for shown in (summary, results(case, "table"), camsift("verify", "--case", case).stdout):
        assert MARKUP in shown
        assert r"\x1b[2J\u202egpj.\x07\xff.jpg" in shown
        assert all(line.isprintable() for line in shown.split("\n"))


@pytest.mark.usefixtures("summary")
def test_csv_dfxml_and_the_hash_list(case, drive):
    digests = {
        hashlib.sha256((drive / name).read_bytes()).hexdigest() for name in (MARKUP, ESCAPES)
    }
    assert set(results(case, "hashes").split()) == digests
    listed = list(csv.DictReader(io.StringIO(results(case, "csv"))))
    assert {row["sha256"] for row in listed} == digests
    assert f"{drive}/{MARKUP}" in {row["uri"] for row in listed}
    tree = ElementTree.fromstring(results(case, "dfxml"))
    assert {each.text for each in tree.iterfind(f".//{DFXML}hashdigest[@type='sha256']")} == digests
    assert f"{drive}/{MARKUP}" in {each.text for each in tree.iter(f"{DFXML}filename")}


@pytest.mark.parametrize("formula", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1"])
def test_csv_cells_are_never_formulas(formula):
    output = io.StringIO()
    reason, score = Reason(Code.CANNOT_READ, {"cause": formula}), Score(1, -1.5, Transform())
    texts = {"uri": formula, "camera": formula, "reason": reason}
    write_csv([Result(size=1, verdict=Verdict.MATCH, score=score, **texts)], output)
    (row,) = csv.DictReader(io.StringIO(output.getvalue()))
    assert row["uri"] == row["camera"] == row["reason"] == "'" + formula
    assert row["pce"] == "-1.5"
