"""What lies inside a picture, in a browser's cache, or unlisted in a container, gets tested."""

import io
import json
import sqlite3
import zipfile
from contextlib import closing

import pytest

from camsift.simulation import encode
from tests.support import trailers
from tests.support.archives import zipped
from tests.support.clips import clip, frames
from tests.support.commands import by_name, camsift, last_run, rows
from tests.support.pictures import heif
from tests.support.studio import camera, write


def matches(case):
    return {
        uri.partition("/files/")[2].partition("!/")[0] for uri in rows(case, "--format", "jsonl")
    }


@pytest.mark.parametrize("store", ["folder", "bucket"])
def test_inner_pictures_and_clips_are_members(scan, case, drive, s3, studio, store):
    stranger, shooting = studio.luma("stranger"), camera("later")
    shooting.prnu = camera("alpha").prnu
    own_clip = clip(frames(shooting, 4))
    holders = {
        "portrait.jpg": trailers.with_samsung_trailer(encode(stranger), A=studio.photo("alpha")),
        "motion.jpg": trailers.with_micro_video(stranger, own_clip),
        "stereo.mpo": trailers.mpo(stranger, studio.luma("alpha", 1)),
        "burst.heic": heif(stranger, studio.luma("alpha", 2)),
        "clip_0": trailers.cache_entry(own_clip),
    }
    others = {"webp_0": trailers.cache_entry(studio.photo("alpha", 3, "WEBP", quality=95))}
    others["packed.zip"] = zipped({"portrait.jpg": holders["portrait.jpg"]})
    files = {f"files/{name}": content for name, content in (holders | others).items()}
    scan(write(drive, files) if store == "folder" else f"s3://{s3.bucket(files)}")
    assert matches(case) == {*holders, *others}
    assert by_name(case)["burst.heic"]["verdict"] == "not-detected"
    assert "7 of 7 confirmed" in camsift("verify", "--case", case, env=s3.variables()).stdout


def test_check_tests_them_too(case, drive, studio):
    write(drive, {"a.mpo": trailers.mpo(studio.luma("stranger"), studio.luma("alpha"))})
    lines = camsift("check", drive, "--case", case, "--format", "jsonl").stdout.splitlines()
    assert [json.loads(each)["verdict"] for each in lines] == ["not-detected", "match"]


def test_a_container_that_lists_little_of_itself_is_named_and_carved(scan, case, drive, studio):
    hidden = studio.photo("alpha", quality=98)
    gappy = io.BytesIO()
    with zipfile.ZipFile(gappy, "w") as archive:
        archive.writestr("note.txt", b"text" * 2000)
        gappy.write(hidden)
        archive.start_dir = gappy.tell()
    write(drive, {"files/a.zip": gappy.getvalue(), "files/full.zip": zipped({"a": hidden})})
    named = scan(drive).stdout.partition("--carve")[2]
    assert ("a.zip" in named, "full.zip" in named) == (True, False)
    assert matches(case) == {"full.zip"}
    assert "--carve" not in scan(drive, "--carve").stdout
    assert matches(case) == {"a.zip", "full.zip"}


def test_what_older_readers_gave_up_on_is_read_again_once(scan, case, drive):
    scan(write(drive, {"a": b"text"}))
    with closing(sqlite3.connect(case / "ledger.sqlite")) as database, database:
        database.execute("UPDATE runs SET versions = json_remove(versions, '$.readers')")
    counts = []
    for flags in (["--keep-old-results"], [], []):
        scan(drive, *flags)
        counts.append(last_run(case).counts.files)
    assert counts == [0, 1, 0]
