"""Every photo in a container is tested, or the examiner is told."""

import gzip
import hashlib
import random
import shutil
import sqlite3
import struct
import uuid
from contextlib import closing
from pathlib import Path

import pytest

from camsift.enrolling import add_camera
from camsift.simulation import encode
from infra.case.folder import open_case
from infra.evidence.containers.base import Content, ListingOptions
from infra.evidence.containers.formats import FORMATS, recognise_container
from infra.evidence.containers.qcow import QcowMedium
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.errors import UnreadableError
from tests.support import archives, disks, photos, pictures
from tests.support.commands import by_name, camsift, rows
from tests.support.studio import enrol, write
from tests.support.wrappings import CUT_SHORT, TOOLS, WRAPPINGS


@pytest.fixture(autouse=True)
def _tools(tools):
    tools(*TOOLS)


def by_folder(case, root):
    found = {}
    for uri, row in rows(case).items():
        found.setdefault(uri.removeprefix(f"{root}/").partition("/")[0], []).append(row)
    return found


def test_a_real_photo_is_found_once_in_each_kind(real_photos, scan, case, drive, tmp_path):
    def corner(path):  # enough to match, and quick to test fifty times
        return encode(photos.luma(path)[:640, :896], quality=97)

    made = enrol(map(corner, photos.references()["nikon_d70s_0"][:8]))
    with open_case(case) as opened:
        add_camera(opened, "nikon", made, control=False)
    photo = corner(real_photos / "evidence/nikon_d70s_0-01.jpg")
    for name, build in WRAPPINGS.items():
        (tmp_path / name).mkdir()
        write(drive / name, build(tmp_path / name, {"note.txt": b"text", "a.jpg": photo}))
        shutil.rmtree(tmp_path / name)
    summary = scan(drive).stdout
    outcomes = {
        name: [
            row["reason"] if row["verdict"] != "match" else row["sha256"]
            for row in found
            if row["verdict"] != "not-an-image"
        ]
        for name, found in by_folder(case, drive).items()
    }
    assert len(outcomes.pop("PDF, samples")[0]) == 64
    expected = [hashlib.sha256(photo).hexdigest()]
    assert outcomes == dict.fromkeys(WRAPPINGS.keys() - {"PDF, samples"}, expected)
    assert "not opened" not in summary


def test_what_is_cut_short_gives_its_photo_and_says_so(scan, case, drive, studio):
    files = {"a.jpg": studio.photo("alpha")}
    scan(write(drive, {f"{name}/a": build(files) for name, build in CUT_SHORT.items()}))
    for name, found in by_folder(case, drive).items():
        assert found[0]["flags"] == ["container-not-opened"], name
        assert [row["verdict"] for row in found].count("match") == 1, name


def test_a_volume_that_loses_files_says_so(scan, case, drive, studio, tmp_path):
    files = {"a.jpg": studio.photo("alpha")}
    ntfs = bytearray(disks.ntfs(tmp_path, files))
    record = int.from_bytes(ntfs[48:56], "little") * 512 * ntfs[13] + 64 * 1024
    ntfs[record + 512 : record + 1024] = bytes(512)
    ext = disks.ext4(tmp_path, {f"lost/{n}": b"x" for n in range(20)}, "-O", "^metadata_csum")
    entry = ext.index(b"\x04\x02lost") - 6
    volumes = {
        "bad-record": bytes(ntfs),
        "lost-folder": ext[:entry] + bytes(4) + ext[entry + 4 :],
        "cut-ext": ext[: 6 << 20],
        "cut-disk": disks.partitioned(tmp_path, [disks.fat(tmp_path, {"b": b"b"})])[: 5 << 20],
    }
    scan(write(drive, volumes))
    found = {uri.removeprefix(f"{drive}/"): row for uri, row in rows(case).items()}
    for name, reason in {
        "bad-record!/a.jpg": "cannot be loaded",
        "lost-folder": "counts 22 files and folders",
        "cut-ext": "truncated",
        "cut-disk!/p1": "truncated",
    }.items():
        assert found[name]["verdict"] == "unreadable"
        assert reason in found[name]["reason"]


def marked(offset, mark, start=b""):
    content = bytearray(start.ljust(1 << 18, b"\0"))
    content[offset % len(content) : offset % len(content) + len(mark)] = mark
    return bytes(content)


def test_what_cannot_be_opened_is_named_and_counted(scan, case, drive, studio, tmp_path):
    files = {"a.jpg": studio.photo("alpha")}
    bitlocker = uuid.UUID("4967d63b-2e29-4ad8-8399-f6a339e3d001").bytes_le
    cover = disks.fat(tmp_path, {"readme": b"text"})
    f2fs = marked(1024, struct.pack("<I", 0xF2F52010))
    named = {
        "encrypted volume": cover[:424] + bitlocker + cover[440:],
        "F2FS": f2fs,
        "XFS": marked(0, b"XFSB\0\0\x10\0"),
        "Btrfs": marked(0x10040, b"_BHRfS_M"),
        "LVM": marked(512, b"LABELONE" + bytes(16) + b"LVM2 001"),
        "Apple disk image": marked(-512, b"koly\0\0\0\x04\0\0\x02\0", b"BZh91AY&SY"),
        "VirtualBox": disks.converted(tmp_path, cover, "vdi")["disk.vdi"],
        "AFF4": archives.zipped({"container.description": b"aff4://1", "information.turtle": b""}),
        "encrypted Android backup": archives.android_backup(files, "AES-256"),
        "it is encrypted": archives.pdf(
            files["a.jpg"], encryption=archives.pikepdf.Encryption("a", "b")
        ),
        "encrypted member": archives.by_tool(tmp_path, files, "7z", "a", "-pa", "../out/a.7z")[
            "a.7z"
        ],
        "an F2FS volume, which": disks.partitioned(tmp_path, [f2fs.ljust(1 << 20, b"\0")]),
    }
    summary = scan(write(drive, {f"{name}/a": content for name, content in named.items()})).stdout
    assert f"{len(named)} containers not opened" in summary
    for name, found in by_folder(case, drive).items():
        assert found[-1]["flags"] == ["container-not-opened"], name
        assert name in found[-1]["reason"]


def test_carving_finds_pictures_in_other_files_and_in_free_space(
    scan, case, drive, studio, tmp_path
):
    luma, junk = studio.luma("alpha"), random.Random(0).randbytes(70_001)
    jpeg, png = studio.photo("alpha", progressive=True), encode(luma, "PNG")
    card = bytearray(disks.fat(tmp_path, {"live.jpg": jpeg, "gone.jpg": jpeg}, ["gone.jpg"]))
    card[5_000_003 : 5_000_003 + len(jpeg)] = jpeg
    locked = marked(1024, struct.pack("<I", 0xF2F52010))
    files = {
        "cache.db": junk + jpeg + junk + png + pictures.heif(luma) + junk + jpeg[:-3000],
        "card": bytes(card),
        "f2fs": locked + jpeg,
        "broken.7z": b"7z\xbc\xaf\x27\x1c" + bytes(99) + jpeg,
        "nothing.bin": junk,
    }
    summary = scan(write(drive, files)).stdout
    report = Path(camsift("report", "--case", case).stdout.strip()).read_text()
    for shown in (summary, report):
        listed = shown.partition("that were not understood")[2]
        assert 0 < listed.index("cache.db") < listed.index("nothing.bin")

    assert "not understood" not in scan(drive, "--carve").stdout
    found = {uri.removeprefix(f"{drive}/"): row for uri, row in rows(case).items()}
    second = 2 * len(junk) + len(jpeg)
    assert {name for name, row in found.items() if row["verdict"] == "match"} == {
        f"cache.db!/offset-{len(junk)}.jpg",
        f"cache.db!/offset-{second}.png",
        f"cache.db!/offset-{second + len(png)}.heic",
        "card!/live.jpg",
        "card!/_one.jpg",
        "card!/unallocated/offset-5000003.jpg",
        f"f2fs!/offset-{len(locked)}.jpg",
        "broken.7z!/offset-105.jpg",
    }
    assert found["f2fs"]["flags"] == found["broken.7z"]["flags"] == ["container-not-opened"]
    assert "Examined 0 files" in scan(drive, "--carve").stdout
    assert "8 of 8 confirmed" in camsift("verify", "--case", case).stdout


def test_a_file_that_an_earlier_release_could_not_open_is_tried_again(scan, case, drive, studio):
    scan(write(drive, {"a.eml": archives.mail({"a.jpg": studio.photo("alpha")})}))
    with closing(sqlite3.connect(case / "ledger.sqlite")) as database, database:
        database.execute("DELETE FROM places WHERE parent IS NOT NULL")
        database.execute("UPDATE places SET facts = NULL")
        database.execute("UPDATE runs SET settings = json_remove(settings, '$.carve')")
    scan(drive)
    assert by_name(case)["a.jpg"]["verdict"] == "match"


class Counting(MemoryBytes):
    bytes_read = 0

    def read(self, offset, length):
        self.bytes_read += len(content := super().read(offset, length))
        return content


def opened(source):
    return FORMATS[recognise_container(Content(source), 0).format].open(Content(source))


@pytest.mark.parametrize("kind", ["tar.gz", "7-Zip", "an Android backup"])
def test_a_stream_is_read_once_to_list_it_and_once_for_its_members_in_any_order(kind, tmp_path):
    files = {str(n): random.Random(n).randbytes(20_000) for n in range(100)}
    (content,) = WRAPPINGS[kind](tmp_path, files).values()
    source = Counting(content)
    container = opened(source)
    members = list(container.members(ListingOptions()))
    random.Random(0).shuffle(members)
    assert {each.name: container.open(each.step).read(0, 30_000) for each in members} == files
    assert source.bytes_read < 2.5 * source.size


def test_a_compressed_bomb_is_refused():
    bomb = MemoryBytes(gzip.compress(bytes(1 << 24)) * 40)
    with pytest.raises(UnreadableError, match="200-fold"):
        next(opened(bomb).members(ListingOptions()))


def test_a_damaged_member_of_an_archive_takes_no_other_along(tmp_path):
    files = {"a": b"first" * 9, "b": b"second" * 9}
    content = archives.by_tool(tmp_path, files, "7z", "a", "-mx=0", "../out/a.7z")["a.7z"]
    container = opened(MemoryBytes(content.replace(b"firstf", b"FIRSTf", 1)))
    first, second = container.members(ListingOptions())
    assert container.open(second.step).read(0, 99) == files["b"]
    with pytest.raises(UnreadableError, match="cannot be unpacked"):
        container.open(first.step)


@pytest.mark.parametrize(
    "form",
    [
        "qcow",
        "qcow2",
        "qcow2 -c -o compression_type=zstd",
        "qcow2 -c -o compat=0.10,cluster_size=4k",
    ],
)
def test_a_qcow_disk_gives_back_each_byte(form, tmp_path):
    raw = b"".join([bytes(1 << 20), b"text" * 50_000, random.Random(0).randbytes(200_000)]).ljust(
        3 << 20, b"\0"
    )
    (content,) = disks.converted(tmp_path, raw, *form.split()).values()
    assert QcowMedium(MemoryBytes(content)).read(3, 1 << 30) == raw[3:]
