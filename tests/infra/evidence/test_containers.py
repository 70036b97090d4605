import hashlib
import struct
import zipfile
import zlib

import pytest

from camsift.simulation import encode
from tests.support import disks
from tests.support.archives import tarred, zipped
from tests.support.commands import CAMSIFT, by_name, camsift, last_run, rows, tally
from tests.support.relay import Relay
from tests.support.studio import write


@pytest.fixture
def files(studio):
    return {
        "own.jpg": studio.photo("alpha"),
        "other.jpg": studio.photo("beta"),
        "note.txt": b"text",
    }


VERDICTS = {"own.jpg": "match", "other.jpg": "not-detected", "note.txt": "not-an-image"}


def verdicts(case, root):
    return {uri.removeprefix(f"{root}/"): row["verdict"] for uri, row in rows(case).items()}


def inside(prefix):
    return {prefix + name: verdict for name, verdict in VERDICTS.items()}


@pytest.mark.parametrize("store", ["folder", "bucket"])
def test_archives_are_read_in_place(scan, case, drive, s3, files, store, monkeypatch):
    archives = {f"{method}.zip": zipped(files, method) for method in (0, 8, 12, 14)}
    archives |= {
        "plain.dat": tarred(files),
        "nested.tar": tarred({"in.zip": zipped({"in.tar": tarred(files)})}),
    }
    with monkeypatch.context() as patch:
        patch.setattr(zipfile, "ZIP64_LIMIT", 10)
        archives["64.zip"] = zipped(files)
    root = write(drive, archives) if store == "folder" else f"s3://{s3.bucket(archives)}"
    scan(root)
    expected = dict.fromkeys(
        [*archives, "nested.tar!/in.zip", "nested.tar!/in.zip!/in.tar"], "not-an-image"
    )
    for name in archives:
        expected |= inside(f"{name}!/" + "in.zip!/in.tar!/" * (name == "nested.tar"))
    assert verdicts(case, root) == expected
    assert {row["sha256"] for row in rows(case, "--format", "jsonl").values()} == {
        hashlib.sha256(files["own.jpg"]).hexdigest()
    }
    assert "7 of 7 confirmed" in camsift("verify", "--case", case, env=s3.variables()).stdout


def test_the_directory_is_read_once_and_a_member_takes_one_request(s3, case):
    archive = zipped({f"{n}.txt": b"text" for n in range(200)} | {"pad": bytes(1 << 20)}, 0)
    with Relay(s3.port) as relay:
        camsift(
            "scan",
            f"s3://{s3.bucket({'a.zip': archive})}",
            "--case",
            case,
            env=s3.variables(relay.port),
        )
    assert tally(case)["not-an-image"] == 202
    assert len(relay.requests) < 220
    assert sum(f"-{len(archive) - 1}\r\n".encode() in request for request in relay.requests) <= 4


def test_a_changed_archive_replaces_its_members(scan, case, drive, files):
    scan(write(drive, {"a.zip": zipped(files)}))
    scan(write(drive, {"a.zip": zipped({"new.txt": b"text"})}))
    assert set(verdicts(case, drive)) == {"a.zip", "a.zip!/new.txt"}
    assert by_name(case, "--history")["own.jpg"]["verdict"] == "match"


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_members_names(scan, case, drive):
    legacy = zipped({"xxxx": b"", "yyyyyy": b"", "ü": b""})
    legacy = legacy.replace(b"xxxx", "фото".encode("cp866")).replace(b"yyyyyy", "写真".encode())
    write(drive, {"a.zip": legacy})
    with zipfile.ZipFile(drive / "b.zip", "w") as archive:
        archive.writestr("../twin", b"1")
        archive.writestr("../twin", b"2")
        entry = zipfile.ZipInfo("_")
        entry.extra = struct.pack("<HHBI", 0x7075, 7, 1, zlib.crc32(b"_")) + "ж".encode()
        archive.writestr(entry, b"")
    scan(drive, "--zip-encoding", "cp866")
    listed = camsift("results", "--case", case, "--all").stdout
    assert all(f".zip!/{name} " in listed for name in ("фото", "写真", "ü", "ж"))
    assert listed.count("b.zip!/../twin") == 2


def test_what_is_not_opened_is_in_the_results_and_the_summary(scan, case, drive, files):
    encrypted = bytearray(zipped({"secret.jpg": files["own.jpg"]}))
    encrypted[encrypted.rindex(b"PK\x01\x02") + 8] |= 1
    tar = tarred(files)
    second_header = 512 + -(-len(files["own.jpg"]) // 512) * 512
    deep = zipped({"2": zipped({"3": zipped({"4": zipped(files)})})})
    write(
        drive,
        {
            "locked.zip": bytes(encrypted),
            "cut.zip": zipped({"b.txt": b"text"})[:-30],
            "a.7z": b"7z\xbc\xaf\x27\x1c" + bytes(99),
            "deep.zip": deep,
            "bad.tar": tar[:second_header] + b"junk" + tar[second_header + 4 :],
        },
    )
    summary, found = scan(drive).stdout, by_name(case)
    for name, reason in {
        "secret.jpg": "encrypted",
        "cut.zip": "truncated",
        "a.7z": "7-Zip",
        "4": "limit of 3",
        "bad.tar": "as far as 1",
    }.items():
        assert (found[name]["verdict"], found[name]["flags"]) == (
            "unreadable",
            ["container-not-opened"],
        )
        assert reason in found[name]["reason"]
        assert found[name]["reason"] in summary
    assert found["own.jpg"]["verdict"] == "match"


def test_bombs_are_refused_under_a_cap_on_memory_and_time(case, drive, studio):
    def claiming(size):
        content = bytearray(zipped({"bomb": bytes(1000)}))
        struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, size)
        return bytes(content)

    one = zipped({"same": bytes(5000)}, 0)
    start, end = one.index(b"PK\x01\x02"), one.index(b"PK\x05\x06")
    overlapping = (
        one[:start]
        + one[start:end] * 900
        + one[end : end + 8]
        + struct.pack("<HHIIH", 900, 900, (end - start) * 900, start, 0)
    )
    swarm = zipped(
        {f"{n}": zipped(dict.fromkeys(map(str, range(999)), b""), 0) for n in range(3)}, 14
    )
    jpeg = bytearray(studio.photo("alpha"))
    struct.pack_into(">HH", jpeg, jpeg.index(b"\xff\xc0") + 5, 65_000, 65_000)
    write(
        drive,
        {
            "huge.zip": claiming(4_000_000_000),
            "overlap.zip": overlapping,
            "swarm.zip": swarm,
            "wide.jpg": bytes(jpeg),
        },
    )
    with (drive / "long.png").open("wb") as file:
        file.write(encode(studio.luma("alpha"), "PNG"))
        file.truncate(50 << 30)
    capped = ["prlimit", f"--data={1 << 30}", "--cpu=60", *CAMSIFT]
    camsift("scan", drive, "--case", case, "--workers", 1, program=capped)
    found = {uri.removeprefix(f"{drive}/"): row for uri, row in rows(case).items()}
    for name, reason in {
        "huge.zip!/bomb": "200-fold",
        "overlap.zip": "overlap",
        "wide.jpg": "250 megapixels",
        "long.png": "1 GiB",
    }.items():
        assert found[name]["verdict"] == "unreadable"
        assert reason in found[name]["reason"]
    assert any("limit on members" in row["reason"] for row in found.values())
    assert last_run(case).counts.retries == 0


@pytest.fixture
def disk_tools(tools):
    tools("mkfs.vfat", "mcopy", "mke2fs", "mkntfs", "mkfs.exfat", "sfdisk", "ewfacquire")


@pytest.mark.usefixtures("disk_tools")
@pytest.mark.parametrize("label", ["dos", "gpt"])
def test_a_partitioned_disk_with_four_file_systems(scan, case, drive, files, tmp_path, label):
    volumes = [build(tmp_path, files) for build in (disks.fat, disks.exfat, disks.ntfs, disks.ext4)]
    volumes += [b"\x07" * (1 << 20)] * (label == "gpt")
    scan(write(drive, {"disk": disks.partitioned(tmp_path, volumes, label)}))
    found = verdicts(case, drive)
    for number in range(1, 5):
        assert inside(f"disk!/p{number}/").items() <= found.items()
    assert tally(case)["match"] == 4
    assert [name for name, verdict in found.items() if verdict == "unreadable"] == ["disk!/p5"] * (
        label == "gpt"
    )


@pytest.mark.usefixtures("disk_tools")
@pytest.mark.parametrize("form", ["raw", "split raw", "E01", "E01 in a bucket"])
def test_deleted_and_zipped_files_in_an_image(scan, case, drive, s3, files, studio, tmp_path, form):
    held = {
        "DCIM/a long name.jpeg": studio.photo("alpha", 1),
        "DCIM/in.zip": zipped(files),
        "pad": bytes(3 << 20),
    }
    raw, root = disks.fat(tmp_path, held, deleted=["DCIM/a long name.jpeg"]), drive
    if form.startswith("E01"):
        assert len(disks.e01(tmp_path, raw, drive)) > 3
    else:
        size = len(raw) if form == "raw" else 50_000 + (1 << 16)
        write(
            drive,
            {
                f"disk.{n + 1:03}": raw[at : at + size]
                for n, at in enumerate(range(0, len(raw), size))
            },
        )
    if "bucket" in form:
        root = "s3://" + s3.bucket((path.name, path.read_bytes()) for path in drive.iterdir())
    scan(root)
    matches = {
        uri.partition("!/")[2]: row["flags"] for uri, row in rows(case, "--format", "jsonl").items()
    }
    assert matches == {"DCIM/a long name.jpeg": ["deleted"], "DCIM/in.zip!/own.jpg": []}


@pytest.mark.usefixtures("disk_tools")
def test_a_corrupt_e01_fails_against_its_stored_hash(scan, case, drive, files, tmp_path):
    (image,) = disks.e01(
        tmp_path, disks.fat(tmp_path, files | {"word": b"SPOT" * 99}), drive, "99MiB"
    )
    scan(drive)
    assert "2 of 2 confirmed" in camsift("verify", "--case", case, "--disk-images").stdout
    image.write_bytes(image.read_bytes().replace(b"SPOTSPOT", b"ROT!ROT!"))
    assert "stored md5 hash" in camsift("verify", "--case", case, "--disk-images", status=1).stdout


@pytest.mark.usefixtures("disk_tools")
def test_an_e01_that_lacks_a_segment_is_not_passed_off_as_whole(scan, case, drive, files, tmp_path):
    disks.e01(tmp_path, disks.fat(tmp_path, files), drive)[-1].unlink()
    scan(drive)
    assert by_name(case)["disk.E01"]["verdict"] == "unreadable"
    assert "segment" in by_name(case)["disk.E01"]["reason"]


@pytest.mark.usefixtures("disk_tools")
def test_without_the_extra_a_disk_image_says_so_and_can_be_tried_again(
    scan, case, drive, files, tmp_path
):
    absent = write(tmp_path / "absent", {"pytsk3.py": b"raise ImportError"})
    write(drive, {"card": disks.fat(tmp_path, files)})
    assert (
        "camsift[disk]"
        in camsift(
            "scan", drive, "--case", case, env={"PYTHONPATH": str(absent)}, program=CAMSIFT
        ).stdout
    )
    scan(drive, "--retry-unreadable")
    assert (tally(case)["match"], tally(case)["unreadable"]) == (1, 0)
