import hashlib
import json
import os
import shutil

import pypdfium2
import pytest
from PIL import Image

from camsift.evaluation.dataset import Dataset
from camsift.evaluation.truth import DatasetError
from camsift.simulation import encode
from infra.versions import VERSION
from tests.support.commands import camsift
from tests.support.studio import write


@pytest.fixture
def cameras(studio, tmp_path):
    photos = {
        f"{name}/{n}.jpg": studio.photo(name, n) for name in ("alpha", "beta") for n in range(8)
    }
    return write(tmp_path / "cameras", photos | {"alpha/Thumbs.db": b"junk"})


def test_the_rates_the_cost_and_the_figures(cameras, tmp_path):
    outputs = ("--json", "--figures", tmp_path / "f", "--report", tmp_path / "record.pdf")
    summary = json.loads(camsift("evaluate", cameras, "--splits", 2, *outputs).stdout)
    overall = {row["screen"]: row for row in summary["screens"] if row["camera"] is None}
    assert set(overall) == {"default", "paper", "paper-fixed"}
    assert (
        overall["default"]["p_d"],
        overall["default"]["matches"],
        overall["default"]["lost"],
    ) == (1, 16, [])
    assert overall["default"]["p_f"] < 0.2
    full = summary["full_test"][-1]
    assert (
        full["detection"]["count"],
        full["false_match"]["count"],
        full["false_match"]["of"],
    ) == (16, 0, 16)
    assert full["false_match"]["interval"] == pytest.approx([0, 1 - 0.025 ** (1 / 8)])
    assert summary["cost"][1]["predicted"] == pytest.approx(0.31, abs=0.005)
    assert summary["null_fit"] == pytest.approx({"scale": 2**0.5, "shape": 2}, rel=0.15)
    figures = list((tmp_path / "f").iterdir())
    assert len(figures) == 5
    assert all(len(Image.open(each).getcolors(1 << 24)) > 100 for each in figures)

    pages = pypdfium2.PdfDocument(tmp_path / "record.pdf")
    record = " ".join(" ".join(page.get_textpage().get_text_bounded() for page in pages).split())
    assert f"Validation record: camsift {VERSION}" in record
    assert "0 of 16, or 0.00% 0.00% to 36.94%" in record
    assert "2 draws with the seed 0" in record
    lines = sorted(
        f"{hashlib.sha256(each.read_bytes()).hexdigest()} {each.parent.name}\n"
        for each in cameras.glob("*/*.jpg")
    )
    assert all(line[:64] in record for line in lines)
    assert hashlib.sha256("".join(lines).encode()).hexdigest() in record


def test_a_record_is_refused_inside_the_data_and_over_another_file(cameras, tmp_path):
    write(tmp_path, {"report.html": b"<!doctype html><title>Camera identification: 17</title>"})
    for path, words in ((cameras / "r.pdf", "inside"), (tmp_path / "report.html", "no validation")):
        assert words in camsift("evaluate", cameras, "--report", path, status=1).stderr


def test_a_lost_match_is_named(studio, tmp_path, tmp_path_factory):
    own = studio.luma("alpha").copy()
    own[:256] = studio.luma("beta")[:256]
    write(
        tmp_path,
        {"evidence/pasted.png": encode(own, "PNG"), "truth.csv": b"file,camera\npasted.png,alpha"},
    )
    shutil.copytree(studio.references("alpha"), tmp_path / "references/alpha")
    record = tmp_path_factory.mktemp("record") / "record.html"
    tables = camsift("evaluate", tmp_path, "--report", record).stdout
    assert f"default: {tmp_path}/evidence/pasted.png" in tables
    page = record.read_text()
    assert f"“default” dropped: <code>{tmp_path}/evidence/pasted.png" in page
    assert "false matches were not measured" in page
    assert hashlib.sha256((tmp_path / "truth.csv").read_bytes()).hexdigest() in page


def test_splits_are_seeded_and_keep_references_out_of_the_tests(cameras):
    first, again, other = (
        Dataset.from_folder(cameras).splits(3, seed=s, reference_count=None) for s in (1, 1, 2)
    )
    assert first == again != other
    assert first[0] != first[1]
    for split in first:
        drawn = {path for paths in split.references.values() for path in paths}
        assert (len(drawn), len(drawn | set(split.tests))) == (8, 16)
        assert len(split.tests) == 8


@pytest.fixture
def read(cameras, studio, tmp_path):
    evidence = write(
        tmp_path / "evidence", dict.fromkeys(("é 1.jpg", "sub/2.jpg"), studio.photo("alpha"))
    )

    def with_table(content):
        (tmp_path / "t.csv").write_bytes(content)
        found = Dataset.from_truth(cameras, evidence, tmp_path / "t.csv").evidence
        return {path.name: camera for path, camera in found.items()}

    return with_table


TABLE = "file,camera\né 1.jpg,alpha\n2.jpg,beta\n"


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode(),
        TABLE.encode("utf-8-sig"),
        TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("sep=;\nMy cameras\n\n" + TABLE.replace(",", ";") + ";\n\n").encode(),
        'Camera, note, File \r"ALPHA", "a, b", e\u0301 1.JPG\rbeta,,sub\\2.jpg'.encode(),
    ],
)
def test_truth_tables_as_people_save_them(read, content):
    assert read(content) == {"é 1.jpg": "alpha", "2.jpg": "beta"}


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (TABLE.encode("cp1252"), "line 2: not UTF-8"),
        (b"a,b\n1,2", "no header row"),
        (b"file,camera\n2.jpg,beta", "lacks 1 of the photos"),
        (TABLE.encode() + b"3.jpg,beta", "line 4: 3.jpg is no photo"),
        (TABLE.encode() + b"2.jpg,alpha", "line 4: 2.jpg has two cameras"),
        (TABLE.encode() + b"2.jpg,", "line 4: it needs both"),
    ],
)
def test_a_doubtful_truth_table_is_refused_with_its_line(read, content, problem):
    with pytest.raises(DatasetError, match=problem):
        read(content)


def test_a_camera_whose_name_is_no_text_is_drawn(cameras, tmp_path):
    (cameras / "beta").rename(cameras / os.fsdecode(b"b\xe9ta"))
    camsift("evaluate", cameras, "--splits", 1, "--figures", tmp_path / "figures")
    assert len(list((tmp_path / "figures").iterdir())) == 5
