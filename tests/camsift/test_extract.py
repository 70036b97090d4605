"""What `extract` leaves in its folder is the tested file, and the manifest accounts for all."""

import csv
import errno
import gzip
import hashlib
import io
import json
import lzma
import os
import re
import struct
import subprocess
import time
import tracemalloc
from unittest import mock

import pytest

from camsift.extraction.target import Target
from camsift.simulation import encode
from infra.evidence.containers.base import ListingOptions
from infra.evidence.containers.formats import FORMATS
from tests.support import apfs, archives, disks, listing, outlook, trailers
from tests.support.archives import by_tool, tarred, zipped
from tests.support.commands import camsift
from tests.support.studio import write
from tests.support.wrappings import TOOLS, WRAPPINGS

# It never was this time in New York, whose clocks skipped that hour.
CLOCK, MOMENT = "2021-03-14T02:30:08", 1_615_689_008
NEW_YORK = "EST5EDT,M3.2.0,M11.1.0"
IN_UTC, WITH_NO_ZONE = f"{CLOCK}Z", f"{CLOCK} (no zone)"
DOS_DATE, DOS_TIME = 41 << 9 | 3 << 5 | 14, 2 << 11 | 30 << 5 | 4


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def extract(case, out):
    return lambda *words, to=out, **more: camsift(
        "extract", "--case", case, "--to", to, *words, **more
    )


def manifest(folder, name="manifest.csv"):
    """Its rows, once they are known to name exactly the folder's files, with their hashes."""
    listed = list(csv.DictReader(io.StringIO((folder / name).read_text())))
    held = {each.name: each.read_bytes() for each in folder.iterdir() if each.name != name}
    for method in ("sha256", "sha1", "md5"):
        digests = {file: hashlib.new(method, content).hexdigest() for file, content in held.items()}
        assert digests == {row["file"]: row[method] for row in listed if row["file"]}
    return listed


def states(folder):
    return {row["uri"].rpartition("/")[2]: row["state"] for row in manifest(folder)}


def cab(name, content):
    """With one file, which is not compressed."""
    entry = struct.pack("<IIHHHH", len(content), 0, 0, DOS_DATE, DOS_TIME, 0) + name + b"\0"
    pieces = [content[at : at + 32768] for at in range(0, len(content), 32768)]
    blocks = b"".join(struct.pack("<IHH", 0, len(each), len(each)) + each for each in pieces)
    start = 44 + len(entry)
    header = struct.pack("<4s4xI4xI4xBBHH6x", b"MSCF", start + len(blocks), 44, 3, 1, 1, 1)
    return header + struct.pack("<IHH", start, len(pieces), 0) + entry + blocks


def test_a_photo_comes_out_of_every_kind_of_container(
    tools, scan, extract, drive, out, studio, tmp_path
):
    tools(*TOOLS, "icat")
    photo, small = studio.photo("alpha"), encode(studio.luma("alpha")[:32, :32])
    files = {"a.jpg": photo}
    for name in (
        *("tar.gz", "tar.bz2 of two streams", "tar.xz", "tar.zst of two frames", "7-Zip", "RAR"),
        *("cpio", "an Android backup", "EML", "PDF, stored", "a sparse image", "VHD", "QCOW"),
        "VMDK",
    ):
        (tmp_path / name).mkdir()
        write(drive / name, WRAPPINGS[name](tmp_path / name, files))
    disks.e01(tmp_path, disks.fat(tmp_path, files), drive, "16MiB")
    write(
        drive,
        {
            "plain.jpg": photo,
            "ntfs": disks.partitioned(tmp_path, [disks.ntfs(tmp_path, files)]),
            "nested.tar": tarred({"a.zip": zipped(files)}),
            "a.lzma": lzma.compress(photo, lzma.FORMAT_ALONE, preset=0),
            "a.cab": cab(b"a.jpg", photo),
            "portrait.jpg": trailers.with_samsung_trailer(studio.photo("beta"), A=photo),
        },
    )
    # The first builders have no room for a photo that could match, so those are hashed on request.
    others = {
        "a.pst": outlook.pst({"small.jpg": small}),
        "a.msg": outlook.msg({"small.jpg": small}),
        "cache_0": trailers.cache_entry(zipped({"small.jpg": small})),
        "cache.db": b"unknown" * 10_000 + photo + bytes(200_000),
    }
    scan(drive)
    scan(write(tmp_path / "others", others), "--hash-all", "--carve")
    extract("--verdict", "match", "--verdict", "not-comparable")
    listed = manifest(out)
    for row in listed:
        assert (row["state"], row["note"]) == ("verified", ""), row
        assert (out / row["file"]).read_bytes() == (small if "small" in row["uri"] else photo)
    places = [each for row in listed for each in row["place"].split(" > ") if each]
    assert {each.partition(": ")[0] for each in places} == set(FORMATS)
    (carved,) = (row for row in listed if "cache.db" in row["uri"])
    assert carved["place"] == "carved file: offset 70000"
    assert carved["read_from"] == str(tmp_path / "others/cache.db")

    # Another tool finds the file by what the manifest says.
    (row,) = (row for row in listed if "/ntfs!/" in row["uri"])
    pattern = r"disk image: NTFS volume at offset (\d+), inode (\d+)"
    offset, inode = re.fullmatch(pattern, row["place"]).groups()
    command = ["icat", "-o", str(int(offset) // 512), row["read_from"], inode]
    assert subprocess.check_output(command) == photo
    assert all(row[name].endswith("Z") for name in ("modified", "accessed", "changed", "created"))


def _tool(*command):
    def build(work, tree):
        subprocess.run([*command, "a.jpg"], cwd=tree, check=True, capture_output=True)
        return (work / "made").read_bytes()

    return build


def _fat(work, tree):
    disks.fat(work, {"b": b"b"})
    subprocess.run(["mcopy", "-m", "-i", work / "fat.img", tree / "a.jpg", "::"], check=True)
    return (work / "fat.img").read_bytes()


def _ntfs(*options):
    def build(work, tree):
        disks.ntfs(work, {"b": b"b"}, *options)
        subprocess.run(["ntfscp", "-t", work / "ntfs.img", tree / "a.jpg", "a.jpg"], check=True)
        return (work / "ntfs.img").read_bytes()

    return build


def _ext(*options):
    return _tool("sh", "-c", f"mke2fs -t ext4 {' '.join(options)} -d . ../made 8M")


def _hfs(work, tree):
    image = _tool("xorriso", "-as", "mkisofs", "-hfsplus", "-o", "../made")(work, tree)
    return image[image.index(b"H+\0\x04") - 1024 :]


def _apfs(work, _):
    """The modification time is an inode's fourth number, which libfsapfs calls the creation."""
    entry, (key, inode), *others = apfs._file_records("a.jpg", 4)
    dated = inode[:24] + struct.pack("<Q", MOMENT * 10**9) + inode[32:]
    with mock.patch.object(apfs, "_file_records", return_value=[entry, (key, dated), *others]):
        return apfs.apfs(work, "a.jpg", b"text")


DATED = {
    "TAR": (_tool("tar", "-cf", "../made"), IN_UTC),
    "pax": (_tool("tar", "--format=pax", "-czf", "../made"), f"{CLOCK}.25Z"),
    "gzip": (lambda *_: gzip.compress(b"text", mtime=MOMENT), IN_UTC),
    "ZIP": (_tool("sh", "-c", "zip -X - a.jpg > ../made"), WITH_NO_ZONE),
    "ZIP from Unix": (_tool("sh", "-c", "zip - a.jpg > ../made"), IN_UTC),
    "ZIP from 7-Zip": (_tool("7z", "a", "-tzip", "-mtc=on", "../made."), f"{CLOCK}.25Z"),
    "7-Zip": (_tool("7z", "a", "-t7z", "../made."), f"{CLOCK}.25Z"),
    "cpio": (_tool("bsdtar", "--format=newc", "-cf", "../made"), IN_UTC),
    "CAB": (lambda *_: cab(b"a.jpg", b"text"), WITH_NO_ZONE),
    "FAT": (_fat, WITH_NO_ZONE),
    "NTFS": (_ntfs(), IN_UTC),
    "NTFS by libfsntfs": (_ntfs("-c", 131072), IN_UTC),
    "ext4": (_ext(), IN_UTC),
    "ext4 by libfsext": (_ext("-b 4096 -O bigalloc -C 16384"), IN_UTC),
    "ext with small inodes": (_ext("-b 4096 -O bigalloc -C 16384 -I 128"), IN_UTC),
    "HFS+": (_hfs, IN_UTC),
    "APFS": (_apfs, IN_UTC),
    "ISO": (_tool("genisoimage", "-J", "-o", "../made"), WITH_NO_ZONE),
}


@pytest.fixture
def set_zone(monkeypatch):
    def set_(zone):
        monkeypatch.setenv("TZ", zone)
        time.tzset()

    yield set_
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize("kind", DATED)
def test_times_do_not_depend_on_the_examiners_zone(tools, set_zone, tmp_path, kind):
    tools(*TOOLS)
    build, expected = DATED[kind]
    tree = write(tmp_path / "tree", {"a.jpg": b"text"})
    os.utime(tree / "a.jpg", (MOMENT + 0.25,) * 2)
    set_zone("UTC0")
    container = listing.opened(build(tmp_path, tree))
    set_zone(NEW_YORK)
    members = container.members(ListingOptions())
    step = next(each.step for each in members if each.name.endswith(("a.jpg", "content")))
    assert container.describe(step).times["created" if kind == "ISO" else "modified"] == expected
    assert time.tzname == ("EST", "EDT")


def test_a_blank_date_is_no_time():
    container = listing.opened(archives.rar({"a": b"text"}))
    (member,) = container.members(ListingOptions())
    assert container.describe(member.step).times == {}


def test_what_has_changed_or_gone_is_named_and_not_left(scan, extract, case, drive, out, studio):
    photo = studio.photo("alpha")
    files = dict.fromkeys(["edited", "gone", "same", "touched"], photo)
    scan(write(drive, files | {"a.ab": archives.android_backup({"replaced": photo})}))
    write(drive, {"edited": photo[:-1] + b"!", "a.ab": b"no longer a backup"})
    (drive / "gone").unlink()
    os.utime(drive / "touched", (MOMENT, MOMENT))
    errors = extract(status=1).stderr
    assert states(out) == {
        "replaced": "not-read",
        "edited": "changed",
        "gone": "not-read",
        "same": "verified",
        "touched": "verified",
    }
    named = re.findall(rf"not extracted: {drive}/(\S+):", errors)
    assert named == ["a.ab!/replaced", "edited", "gone"]
    touched = manifest(out)[-1]
    assert touched["modified"] == IN_UTC
    assert "no longer those of the scan" in touched["note"]
    last = camsift("log", "--case", case, "--format", "jsonl").stdout.splitlines()[-1]
    assert json.loads(last)["outcome"] == (
        "failed: 2 of 5 files extracted (2 verified, 1 changed, 2 not-read); the manifest's SHA-256"
        f" is {hashlib.sha256((out / 'manifest.csv').read_bytes()).hexdigest()}"
    )


def test_a_file_with_no_hash_on_record(tools, scan, extract, drive, out, tmp_path):
    tools("zip")
    locked = by_tool(tmp_path, {"locked": b"text"}, "zip", "-0", "-P", "a", "../out/a.zip")
    (tmp_path / "out/a.zip").unlink()
    write(drive, {"same": b"text", "edited": b"text", "large": bytes(40 << 20)} | locked)
    (drive / "link").symlink_to("same")
    scan(drive)
    before = (drive / "edited").stat()
    write(drive, {"edited": b"TEXT"})
    os.utime(drive / "edited", ns=(before.st_atime_ns, before.st_mtime_ns))
    tracemalloc.start()
    extract("--verdict", "not-an-image", "--verdict", "unreadable", status=1)
    _, most_memory = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert most_memory < 32 << 20
    assert states(out) == {
        **dict.fromkeys(["same", "large", "a.zip"], "no-recorded-hash"),
        **dict.fromkeys(["link", "locked"], "not-read"),
        "edited": "changed",
    }


def test_no_name_leads_outside_or_meets_another(scan, extract, drive, out, studio):
    names = [
        *("../../up.jpg", "/abs.jpg", "..\\..\\up.jpg", "C:up.jpg", "..", "a.jpg", "A.JPG", "CON"),
        *("manifest.csv", "a.jpg. ", "-rf", '<>|?*"\n\u202e.jpg', "é" * 900 + ".jpg", "\udcff.jpg"),
    ]
    scan(write(drive, {"a.tar": tarred(dict.fromkeys(names, studio.photo("alpha")))}))
    before = set(out.parent.iterdir())
    extract()
    assert set(out.parent.iterdir()) == before | {out}
    made = [row["file"] for row in manifest(out)]
    assert len({each.casefold() for each in made}) == len(names)
    for each in made:
        assert re.fullmatch(r"match-\d+(-[\w.-]*\w)?", each), each
        assert len(each.encode()) < 128
    assert made[-2].endswith("é.jpg")


def test_where_the_folder_may_not_lie(scan, extract, case, drive, out, studio, tmp_path):
    scan(write(drive, {"a.jpg": studio.photo("alpha")}))
    (tmp_path / "link").symlink_to(drive)
    (tmp_path / "dangling").symlink_to(drive / "new")
    for folder in (drive, tmp_path / "link", case, studio.references("alpha")):
        assert "lies inside" in extract(to=folder / "new", status=1).stderr
        assert not (folder / "new").exists()
    assert "lies inside" in extract(to=tmp_path / "dangling", status=1).stderr

    moved = drive.rename(tmp_path / "moved")
    move = ("--moved", f"{drive}={moved}")
    assert "lies inside" in extract(*move, to=moved / "new", status=1).stderr
    extract(*move)
    (row,) = manifest(out)
    assert (row["uri"], row["read_from"]) == (f"{drive}/a.jpg", f"{moved}/a.jpg")
    assert "not empty" in extract(*move, status=1).stderr
    assert manifest(out) == [row]


def test_a_link_that_appears_in_the_folder_is_not_followed(tmp_path):
    write(tmp_path, {"precious": b"text"})
    (tmp_path / "link").symlink_to("precious")
    descriptor = os.open(tmp_path, os.O_RDONLY)
    with pytest.raises(FileExistsError), Target(descriptor).adding("link") as file:
        file.write(b"other")
    os.close(descriptor)
    assert {each.name: each.read_bytes() for each in tmp_path.iterdir()} == dict.fromkeys(
        ["precious", "link"], b"text"
    )


def test_a_disk_with_no_room(scan, extract, drive, out):
    notes = {f"note-{number:02}": b"text" for number in range(20)}
    scan(write(drive, {"large": bytes(9000)} | notes))
    room, create = 3000, Target.create

    class Small(io.FileIO):
        def write(self, content):
            if self.tell() >= room:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return super().write(content[: room - self.tell()])

    def create_small(target, name, buffering=-1):
        with create(target, name) as file:
            small = Small(os.dup(file.fileno()), "w")
        return io.BufferedWriter(small) if buffering else small

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Target, "create", create_small)
        errors = extract("--verdict", "not-an-image", status=1).stderr
    assert "large: cannot write its copy: No space left" in errors
    assert "cannot write the manifest" in errors
    first, *others = manifest(out, "manifest-unfinished.csv")
    assert first["state"] == "not-written"
    assert {row["state"] for row in others} == {"no-recorded-hash"}


def test_it_takes_the_matches_and_counts_the_inconclusives(scan, extract, case, out, s3, studio):
    files = {"own.jpg": studio.photo("alpha"), "weak.jpg": studio.photo("alpha", quality=70)}
    source = f"s3://{s3.bucket(files)}"
    checked = camsift("check", source, "--case", case, "--format", "jsonl", env=s3.variables())
    weak = json.loads(checked.stdout.splitlines()[1])
    scan(source, "--screen", "off", "--threshold", 1.1 * max(weak["pce"], weak["drift_pce"] or 0))
    assert "left out 1 inconclusive" in extract(env=s3.variables()).stderr
    assert states(out) == {"own.jpg": "verified"}
    assert manifest(out)[0]["modified"].endswith("Z")
    for name, words in {
        "own.jpg": ("--path", "own"),
        "weak.jpg": ("--verdict", "inconclusive"),
    }.items():
        folder = out.with_name(name)
        assert "left out" not in extract(*words, to=folder, env=s3.variables()).stderr
        assert states(folder) == {name: "verified"}
