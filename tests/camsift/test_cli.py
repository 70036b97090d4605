import json
import os
import pty
import re
import subprocess
import sys
from pathlib import Path

import pytest

from camsift.cli import camsift as commands
from tests.support.archives import zipped
from tests.support.commands import CAMSIFT, camsift, environment, rows
from tests.support.servers import free_port
from tests.support.studio import write

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", commands.commands)
def test_each_command_has_an_example_and_a_place_in_the_manual(name):
    assert re.search(rf"Examples?:\n +.*camsift {name}", camsift(name, "--help").stdout)
    reference = (ROOT / "docs/reference.md").read_text()
    for option in commands.commands[name].params:
        if option.opts[0].startswith("--") and not option.hidden:
            assert option.opts[0] in reference


def test_the_quick_commands_load_no_heavy_library(case):
    probe = [sys.executable, "-X", "importtime", "-m", "camsift"]
    for arguments in (["--help"], ["results", "--case", case], ["status", "--case", case]):
        imported = camsift(*arguments, program=probe).stderr
        assert "click" in imported
        assert not re.search(r"\| +(numpy|celery|redis|PIL)$", imported, re.MULTILINE)


def test_bad_input_gets_one_clear_line(case, drive, s3, valkey, studio, tmp_path):
    bucket, closed, new = s3.bucket({"a": b"text"}), free_port(), tmp_path / "new"
    texts = write(tmp_path / "texts", {"a.txt": b"text"})
    scan = ("scan", "--case", case)
    cases = [
        ([*scan, tmp_path / "absent"], {}, 1, "absent: No such file"),
        ([*scan, "s3://no-such-bucket"], {}, 1, "no such bucket"),
        ([*scan, f"s3://{bucket}/absent"], {}, 1, "no such key or prefix"),
        ([*scan, f"s3://{bucket}"], {"AWS_SECRET_ACCESS_KEY": "wrong"}, 1, "AWS_SECRET_ACCESS_KEY"),
        ([*scan, f"s3://{bucket}"], s3.variables(closed), 1, "cannot reach the S3 server"),
        ([*scan, f"s3://{bucket}"], dict.fromkeys(s3.variables(), ""), 1, "S3 is not set up"),
        ([*scan, "ftp://127.0.0.1/x"], {}, 1, "ftp:// is not supported"),
        ([*scan, drive, "--broker", f"redis://127.0.0.1:{closed}"], {}, 1, "cannot use the broker"),
        ([*scan, drive, "--broker", valkey.url.replace(valkey.password, "no")], {}, 1, "password"),
        (["worker", "--broker", f"redis://127.0.0.1:{closed}"], {}, 1, "cannot use the broker"),
        (["worker", "--broker", valkey.url, "--queues", "x"], {}, 2, "screen and full-test"),
        ([*scan, drive, "--camera", f"x={drive}"], {}, 1, "no reference photos"),
        ([*scan, drive, "--camera", f"x={texts}"], {}, 1, "a.txt: not an image"),
        ([*scan, drive, "--camera", "x"], {}, 2, "NAME=FOLDER"),
        ([*scan, drive, "--camera", f"alpha={studio.references('beta')}"], {}, 1, "--replace"),
        ([*scan, drive], {"CAMSIFT_PAPER_WEAK_SHARE": "0.03"}, 2, "lower the weak share"),
        ([*scan, tmp_path], {}, 1, "nothing is written to a source"),
        (["scan", drive, "--case", new], {}, 1, "no case"),
        (["results", "--case", new], {}, 1, "no case"),
        (
            ["results", "--case", write(tmp_path / "junk", {"ledger.sqlite": b"junk" * 99})],
            {},
            1,
            "not a database",
        ),
        (["export", "nobody", tmp_path / "k.npy", "--case", case], {}, 1, "no camera named nobody"),
        (["report", "--case", case, "-o", case / "ledger.sqlite"], {}, 1, "no HTML file"),
        (["evaluate", drive], {}, 1, "a subfolder of photos"),
    ]
    for arguments, env, status, cause in cases:
        (line,) = camsift(*arguments, env=s3.variables() | env, status=status).stderr.splitlines()
        assert cause in line
    assert not new.exists()


def test_the_demo_finds_what_it_planted_and_logs_nothing_but_json(tmp_path):
    done = camsift("demo", tmp_path / "demo", program=CAMSIFT)
    assert "simulated" in done.stdout
    assert "Found 8 of the 8 planted photos and clips, and 0 that were not planted" in done.stdout
    assert done.stdout.endswith(f"camsift review --case {tmp_path}/demo/case\n")
    assert (tmp_path / "demo/case/report.html").is_file()
    again = ("scan", tmp_path / "demo/drive", "--case", tmp_path / "demo/case")
    logged = camsift(*again, program=CAMSIFT).stderr
    assert [json.loads(line)["event"] for line in logged.splitlines()] == ["testing against"]


def test_a_terminal_gets_a_progress_bar(case, drive, fleet):
    ours, theirs = pty.openpty()
    command = [
        *CAMSIFT,
        "scan",
        write(drive, {"a": b"text"}),
        "--case",
        case,
        "--broker",
        fleet.url,
    ]
    subprocess.run(
        command,
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env=environment({"TERM": "xterm"}),
        check=True,
    )
    shown = os.read(ours, 1 << 16).decode()
    for end in (ours, theirs):
        os.close(end)
    assert "files/s" in shown
    assert '"event"' not in shown


def test_check_agrees_with_a_scan_and_records_nothing(scan, case, drive, studio):
    write(drive, {"own.jpg": studio.photo("alpha"), "other.jpg": studio.photo("beta")})
    checked = camsift("check", drive, "--case", case, "--format", "jsonl").stdout.splitlines()
    assert rows(case) == {}
    scan(drive, "--screen", "off")
    assert {row["uri"]: row for row in map(json.loads, checked)} == {
        uri: row | {"id": None} for uri, row in rows(case).items()
    }


def test_check_goes_on_after_a_missing_file(case, drive, studio):
    write(drive, {"own.jpg": studio.photo("alpha")})
    photos = [drive / name for name in ("gone.jpg", "gone.zip!/a.jpg", "own.jpg")]
    done = camsift("check", *photos, "--case", case, "--format", "jsonl", status=1)
    listed = list(map(json.loads, done.stdout.splitlines()))
    assert [row["uri"] for row in listed] == list(map(str, photos))
    assert [row["verdict"] for row in listed] == ["unreadable", "unreadable", "match"]
    assert "No such file" in listed[0]["reason"]
    assert "2 files could not be read" in done.stderr


def test_verify_reports_each_difference(scan, case, drive, studio):
    write(drive, {f"{name}.jpg": studio.photo("alpha", n) for n, name in enumerate("abcd")})
    scan(drive)
    os.utime(drive / "a.jpg", (0, 0))
    assert "4 of 4 confirmed" in camsift("verify", "--case", case).stdout
    write(drive, {"b.jpg": studio.photo("alpha", 1) + b"!", "c.jpg": studio.photo("beta")})
    (drive / "d.jpg").unlink()
    a, b, c, d, total = camsift("verify", "--case", case, status=1).stdout.splitlines()
    assert a.startswith("same")
    assert "the SHA-256 was" in b
    assert "was match for alpha, is not-detected" in c
    assert d.startswith("NOT READ")
    assert total == "1 of 4 confirmed."


def test_verify_and_check_follow_a_moved_source_and_into_a_container(scan, case, drive, studio):
    scan(write(drive, {"a.zip": zipped({"in/a.jpg": studio.photo("alpha")})}))
    for folder in (drive, drive / ".." / drive.name):
        assert "\nmatch " in camsift("check", f"{folder}/a.zip!/in/a.jpg", "--case", case).stdout
    moved = drive.rename(drive.with_name("elsewhere"))
    assert "1 of 1" in camsift("verify", "--case", case, "--moved", f"{drive}={moved}/").stdout


def test_the_example_in_the_librarys_manual_runs(studio, tmp_path):
    (example,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.DOTALL
    )
    (tmp_path / "references").symlink_to(studio.references("alpha"))
    write(
        tmp_path / "evidence", {"own.jpg": studio.photo("alpha"), "other.jpg": studio.photo("beta")}
    )
    printed = subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, text=True)
    assert [line.split()[0] for line in printed.splitlines()] == ["evidence/own.jpg"]
