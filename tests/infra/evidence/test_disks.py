"""Disks are listed and read within the test's process, since scans take far longer."""

import random
import struct
import subprocess

import pytest

from infra.evidence.containers.base import Content, ListingOptions
from infra.evidence.containers.formats import FORMATS, recognise_container
from infra.evidence.findings import Kind
from infra.evidence.keys import Step
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.errors import UnreadableError
from tests.support import disks
from tests.support.apfs import apfs
from tests.support.ntfs import CLOUD, DEDUPLICATED, WOF, Ntfs, with_shadow_copies
from tests.support.studio import write

A, B, C = (random.Random(seed).randbytes(40_000) for seed in range(3))


@pytest.fixture(autouse=True)
def disk_tools(tools):
    tools("mkntfs", "ntfstruncate", "mkfs.vfat", "mcopy", "sfdisk", "qemu-io", "xorriso", "mkapfs")


def opened(image):
    content = Content(MemoryBytes(image))
    return FORMATS[recognise_container(content, 0).format].open(content)


def members(image, **options):
    """By name, without the file system's own files."""
    listed = opened(image).members(ListingOptions(**options))
    found = [each for each in listed if "$" not in each.name.replace("$OrphanFiles", "")]
    assert len({each.name for each in found}) == len(found)
    return {each.name: each for each in found}


def contents(image):
    """Read through a disk that has not been listed, as a worker does."""
    disk = opened(image)
    return {name: disk.open(each.step).read(0, 1 << 20) for name, each in members(image).items()}


@pytest.mark.parametrize("cluster", [4096, 131072], ids=["The Sleuth Kit", "libfsntfs"])
def test_deleted_files_and_streams_on_ntfs_have_their_names(tmp_path, cluster):
    volume = Ntfs(
        tmp_path, {"kept": A, "x-small": b"text", "y-gone": B, "z-lost": C}, "-c", cluster
    )
    volume.write("kept", C, "-N", "hidden")
    volume.write("y-gone", A, "-N", "too")
    volume.delete("z-lost", parent=7 << 48 | 64)  # its folder's record is now a file's
    volume.delete("y-gone")
    volume.delete("x-small")
    live = {"kept": A, "kept:hidden": C}
    deleted = {"x-small": b"text", "y-gone": B, "y-gone:too": A, "$OrphanFiles/z-lost": C}
    assert contents(volume.content()) == live | deleted
    assert {name for name, each in members(volume.content()).items() if each.deleted} == {*deleted}


def test_carving_does_not_repeat_a_deleted_file_or_a_stream(tmp_path, studio):
    volume = Ntfs(tmp_path, {"a": b"", "gone": studio.photo("alpha")})
    volume.write("a", studio.photo("beta"), "-N", "b")
    volume.delete("gone")
    assert set(members(volume.content(), carve=True)) == {"a", "a:b", "gone"}


def xpress(text):
    """A chunk of XPRESS in which the letters a and b have codes of one bit."""
    lengths = bytearray(256)
    lengths[ord("a") // 2], lengths[ord("b") // 2] = 0x10, 0x01
    bits = text.decode().translate(str.maketrans("ab", "01"))
    words = [int(bits[at : at + 16], 2) for at in range(0, len(bits), 16)]
    return bytes(lengths) + struct.pack(f"<{len(words)}H4x", *words)


def test_a_compacted_file_is_unpacked_under_the_step_that_it_always_had(tmp_path):
    text = bytes(random.Random(0).choices(b"ab", k=4096))
    volume, whole = Ntfs(tmp_path, {"a": b""}), text + A[:4096] + text + B[:99]
    volume.compact("a", len(whole), [xpress(text), A[:4096], xpress(text), B[:99]])
    assert contents(volume.content()) == {"a": whole}
    assert members(volume.content())["a"].step == Step("disk image", len(whole), (0, 64))


@pytest.mark.parametrize(
    ("tag", "details", "stored", "reason"),
    [
        (CLOUD, bytes(8), b"", ": its content is not on this disk"),
        (CLOUD, bytes(8), A[:8192], "a part of its content is not on this disk"),
        (DEDUPLICATED, bytes(8), b"", "deduplication"),
        (WOF, struct.pack("<4I64x", 1, 1, 2, 0), b"", "Windows image"),
    ],
    ids=["in the cloud", "partly downloaded", "deduplicated", "in a WIM"],
)
def test_a_file_whose_content_is_elsewhere_says_so(tmp_path, tag, details, stored, reason):
    volume = Ntfs(tmp_path, {"absent": stored, "downloaded": A})
    volume.extend("absent", len(A))
    volume.reparse("absent", tag, details)
    volume.reparse("downloaded", CLOUD)
    disk, found = opened(volume.content()), members(volume.content())
    assert disk.open(found["downloaded"].step).read(0, len(A)) == A
    with pytest.raises(UnreadableError, match=reason):
        disk.open(found["absent"].step)


def three_states(work):
    """Files change in place and keep their sizes, so that only their content tells."""
    volume = Ntfs(work, {"edited": A, "same": B, "small": b"old", "z-gone": C})
    states = [volume.content()]
    volume.write("edited", A[:-1] + b"2")
    volume.write("small", b"new")
    states.append(volume.content())
    volume.write("edited", A[:-1] + b"3")
    volume.delete("z-gone")
    return [*states, volume.content().replace(C, bytes(len(C)))]


def changes(today, earlier):
    return {
        f"{today}edited": A[:-1] + b"3",
        f"{today}same": B,
        f"{today}small": b"new",
        f"{today}z-gone": bytes(len(C)),
        f"{earlier.format(2)}edited": A[:-1] + b"2",
        f"{earlier.format(2)}z-gone": C,
        f"{earlier.format(1)}edited": A,
        f"{earlier.format(1)}small": b"old",
    }


def test_shadow_copies_give_only_the_files_that_have_changed(tmp_path):
    volume = with_shadow_copies(three_states(tmp_path)).ljust(10 << 20, b"\0")
    assert contents(disks.partitioned(tmp_path, [volume])) == changes("p1/", "p1/shadow-copy{}/")


def test_qcow_snapshots_give_only_the_files_that_have_changed(tmp_path):
    states = [disks.partitioned(tmp_path, [each]) for each in three_states(tmp_path)]
    image = disks.qcow_with_snapshots(tmp_path, states)
    assert contents(image) == changes("p1/", "snapshot{}/p1/")


def test_a_file_that_no_shadow_copy_has_touched_is_not_read(tmp_path):
    large = random.Random(0).randbytes(3 << 20)
    volume = Ntfs(tmp_path, {"large": large, "note": b"old"})
    before = volume.content()
    volume.write("note", b"new")
    image, middle = with_shadow_copies([before, volume.content()]), large[1 << 19 :][:99]

    class Watched(MemoryBytes):
        def read(self, offset, length):
            content = super().read(offset, length)
            assert middle not in content
            return content

    listed = FORMATS["disk image"].open(Content(Watched(image))).members(ListingOptions())
    assert [each.name for each in listed if "$" not in each.name] == [
        "large",
        "note",
        "shadow-copy1/note",
    ]


def test_shadow_copies_that_cannot_be_read_are_flagged(tmp_path):
    volume = Ntfs(tmp_path, {"a": A}).content()
    image = with_shadow_copies([volume, volume])[: len(volume)]
    listing = opened(image).members(ListingOptions())
    assert any(each.name == "a" for each in listing)
    with pytest.raises(UnreadableError, match="shadow copy"):
        list(listing)


def test_apfs_snapshots_are_flagged(tmp_path):
    listing = opened(apfs(tmp_path, "a", A, snapshots=2)).members(ListingOptions())
    assert next(listing).name == "volume1/a"
    with pytest.raises(UnreadableError, match=r"snapshots \(2\)"):
        next(listing)


def test_apples_volumes_and_small_images_are_recognised(tmp_path):
    tree = write(tmp_path / "tree", {"a": A})
    made = subprocess.run(["genisoimage", "-hfs", tree], check=True, capture_output=True).stdout
    listing = opened(made).members(ListingOptions())  # an ISO with an HFS tree beside its own
    assert next(listing).name == "A"
    with pytest.raises(UnreadableError, match="classic HFS"):
        list(listing)
    for name, image in {
        "classic HFS": made.replace(b"CD001", bytes(5)),
        "Core Storage": struct.pack("<8xHH76x2s", 1, 0x10, b"CS") + A,
        "Apple disk image": b"BZh91AY&SY" + A[:999] + b"koly\0\0\0\4".ljust(512, b"\0"),
    }.items():
        finding = recognise_container(Content(MemoryBytes(image)), 0)
        assert finding.flags == ("container-not-opened",)
        assert name in finding.reason


def test_a_partition_map_is_no_unopened_container(tmp_path):
    def entry(start, count, kind):
        fields = struct.pack(">2s2xIII32x32s8xI", b"PM", 4, start, count, kind, 0x37)
        return fields.ljust(512, b"\0")

    volume = disks.fat(tmp_path, {"a": A})
    table = struct.pack(">2sH508x", b"ER", 512) + entry(1, 63, b"Apple_partition_map")
    table += entry(64, 32, b"Apple_Driver43") + entry(96, 32, b"Apple_HFS")
    table += entry(128, len(volume) // 512, b"DOS_FAT_16")
    found = members(table.ljust(1 << 15, b"\0") + A[: 1 << 15] + volume)
    kinds = {name: each.finding and each.finding.kind for name, each in found.items()}
    assert kinds == {"p1": Kind.OTHER, "p2": Kind.OTHER, "p3": Kind.UNREADABLE, "p4/a": None}


def test_a_whole_disk_slice_and_a_blank_partition_are_no_unopened_containers(tmp_path):
    volumes = [disks.fat(tmp_path, {"a": A}), bytes(1 << 20)]
    image = bytearray(disks.partitioned(tmp_path, volumes))
    struct.pack_into("<4xB3xII", image, 446 + 32, 0x83, 1, len(image) // 512 - 1)
    found = members(bytes(image))
    kinds = {name: each.finding and each.finding.kind for name, each in found.items()}
    assert kinds == {"p1": Kind.OTHER, "p2/a": None, "p3": Kind.OTHER}
