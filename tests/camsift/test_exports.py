"""Each export is read by the tool that it is for, or held to what that tool's source demands."""

import csv
import hashlib
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from msgspec.structs import replace
from PIL import Image

from camsift.cli.results import results as results_command
from camsift.exports.formats import FORMATS
from camsift.exports.records import FIELDS
from camsift.simulation import encode
from infra.case.decisions import Position, Standing, State, Subject
from infra.case.folder import open_case
from infra.case.result import Result
from infra.evidence.findings import Finding, Kind
from infra.evidence.hashing import hash_content
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.examination.reasons import Code, Reason
from prnu_core.examination.verdicts import Verdict
from tests.support.archives import zipped
from tests.support.commands import camsift
from tests.support.studio import write

SMUGGLED = "0" * 32


def result(uri, verdict, **more):
    finding = Finding(Kind.IMAGE, hashes=hash_content(MemoryBytes(os.fsencode(uri))))
    reason = Reason(Code.CANNOT_READ, {"cause": uri})
    return Result(uri=uri, size=9, verdict=verdict, reason=reason, finding=finding, **more)


CONFIRMED = result(
    "/a.jpg", Verdict.MATCH, id=1, camera="alpha", decision=Standing(State.CONFIRMED, ())
)
DOUBTFUL = result(f'/"\\\udcff\n{SMUGGLED}  b.jpg', Verdict.INCONCLUSIVE, camera="alpha")
LONG = [result(f"/{'é' * 200}{'x' * n}{SMUGGLED}  c.jpg", Verdict.MATCH) for n in range(90)]
UNHASHED = replace(result("/d.jpg", Verdict.NOT_DETECTED), finding=None)
ROWS = [CONFIRMED, DOUBTFUL, LONG[-1], UNHASHED]


def written(name, rows):
    output = io.StringIO()
    FORMATS[name].write(iter(rows), output)
    return output.getvalue()


def test_the_option_offers_every_format():
    (option,) = (each for each in results_command.params if each.name == "output_format")
    assert list(option.type.choices) == list(FORMATS)


@pytest.mark.parametrize("name", FORMATS)
def test_each_writer_streams(name):
    output = io.StringIO()

    def rows():
        yield from [CONFIRMED] * 1001
        assert output.getvalue().count("\n") >= 1001

    FORMATS[name].write(rows(), output)


def test_hfind_indexes_the_md5sum_list(tools, tmp_path):
    tools("hfind")
    path = tmp_path / "list.md5"
    path.write_text(written("md5sum", [CONFIRMED, DOUBTFUL, UNHASHED, *LONG]))

    def hfind(*words):
        return subprocess.run(["hfind", *words], capture_output=True, text=True, check=True).stdout

    assert "Index created" in hfind("-i", "md5sum", path)
    digests = [each.finding.hashes.md5 for each in (CONFIRMED, DOUBTFUL, *LONG)]
    answers = hfind(path, *digests, SMUGGLED).splitlines()
    confirmed, doubtful, *long, smuggled = (line.partition("\t")[2] for line in answers)
    assert confirmed == "[verdict: match; camera: alpha; decision: confirmed] /a.jpg"
    assert doubtful.startswith("[verdict: inconclusive; camera: alpha; decision: undecided] /")
    assert [each[-5:] for each in long] == ["c.jpg"] * len(LONG)
    assert smuggled == "Hash Not Found"


def test_vics_is_what_ipeds_importer_takes():
    """The demands are those of `readProjectVic` and `checkDataModel` in its HashDBTool.java."""
    model = "http://github.com/VICSDATAMODEL/ProjectVic/DataModels/2.0.xml/Default/$metadata#Media"
    assert list(json.loads(written("vics", [])).items()) == [
        ("@odata.context", model),
        ("value", []),
    ]
    media = json.loads(written("vics", ROWS))["value"]
    hashes = [each.finding.hashes for each in ROWS[:3]]
    assert [(each["MD5"], each["SHA1"]) for each in media] == [(h.md5, h.sha1) for h in hashes]
    assert [each["Tags"] for each in media] == [
        "camsift verdict: match; camera: alpha; decision: confirmed",
        "camsift verdict: inconclusive; camera: alpha; decision: undecided",
        "camsift verdict: match; decision: undecided",
    ]
    assert not any("Category" in each for each in media)
    assert FORMATS["vics"].suffix == ".json"


def test_case_validate_accepts_the_case_export(tools, tmp_path):
    validator = Path(sys.executable).with_name("case_validate")
    tools(validator)
    path = tmp_path / "results.jsonld"
    path.write_text(written("case", ROWS))
    done = subprocess.run([validator, path], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert "Conforms: True" in done.stdout
    nodes = json.loads(path.read_text())["@graph"]
    assert len(nodes) == 2 * len(ROWS)
    file, annotation = nodes[:2]
    assert annotation["uco-core:object"] == {"@id": file["@id"]}
    assert annotation["uco-core:tag"] == ["verdict: match", "camera: alpha", "decision: confirmed"]
    assert CONFIRMED.finding.hashes.sha256 in json.dumps(file)


@pytest.mark.parametrize("name", ["hashes", "md5sum", "vics"])
def test_a_hash_list_says_what_else_it_holds_and_what_it_lacks(name):
    def cautions(*rows):
        return FORMATS[name].write_with_cautions(rows, io.StringIO())

    assert cautions(CONFIRMED) == []
    rejected = replace(CONFIRMED, decision=Standing(State.REJECTED, ()))
    mixed, lacking = cautions(*ROWS, rejected, replace(CONFIRMED, superseded="2026"))
    assert "(1 inconclusive, 1 rejected by an examiner, 1 superseded)" in mixed
    assert "leaves out 1 file with no hash" in lacking


def test_the_commands(scan, case, drive, studio):
    exif = Image.Exif()
    exif[0x0110] = "=Model"
    photo = encode(studio.luma("alpha"), exif=exif.tobytes())
    write(drive, {"a.jpg": photo, "b.zip": zipped({"b.jpg": photo}), "c.jpg": photo})
    os.utime(drive / "a.jpg", ns=(1, 86_400_000_000_001))
    scan(drive)
    write(drive, {"c.jpg": b"changed"})
    with open_case(case) as opened:
        found = next(opened.results.needing_examiner())
        subject = Subject(found.id, found.verdict, found.comparison)
        opened.decisions.decide("Unit 4", [subject], Position.CONFIRMED, "seen")

    def results(*words, **more):
        return camsift("results", "--case", case, "--format", *words, **more)

    plain = list(csv.DictReader(io.StringIO(results("csv").stdout)))
    a, b, c = csv.DictReader(io.StringIO(results("csv", "--with", "exif,times,decisions").stdout))
    assert plain == [{name: row[name] for name in FIELDS} for row in (a, b, c)]
    assert a["exif_model"] == "'=Model"
    assert (a["decided_by"], a["decision_notes"]) == ("Unit 4: confirmed", "Unit 4: seen")
    assert a["modified"] == "1970-01-02T00:00:00.000000001Z"
    assert b["modified"] == "1980-01-01T00:00:00 (no zone)"
    assert (c["modified"], c["times_missing"]) == ("", "it has changed since it was scanned")
    results("jsonl", "--with", "exif", status=2)
    results("csv", "--with", "colour", status=2)

    assert "hash list" not in results("hashes").stderr
    assert "leaves out 1 file" in results("hashes", "--all").stderr
    checked = camsift("check", drive / "a.jpg", "--case", case, "--format", "md5sum").stdout
    assert checked.startswith(f"{hashlib.md5(photo).hexdigest()}  [verdict: match; camera: alpha")
