"""Archives in their less usual forms."""

import lzma
import random
import struct
import subprocess

import pytest

from tests.support.archives import by_tool, rar, tarred, zipped
from tests.support.listing import format_of, unpacked

FILES = {"a.jpg": random.Random(0).randbytes(9000), "b": b"text"}
WINDOWS_PROGRAM = struct.pack("<2s58xI4s2xH16x16xII", b"MZ", 64, b"PE\0\0", 1, 8192, 512).ljust(
    8704, b"\0"
)
LINUX_PROGRAM = struct.pack("<5s35xQ10xHH", b"\x7fELF\2", 8000, 64, 11).ljust(8704, b"\0")


@pytest.mark.parametrize(("form", "copies"), [("newc", 1), ("odc", 3)])
def test_a_file_with_hard_links_in_a_cpio_gives_its_content(form, copies, tools, tmp_path):
    tools("bsdtar")
    (tmp_path / "a").write_bytes(FILES["a.jpg"])
    (tmp_path / "d").write_bytes(b"text")
    for name in "bc":
        (tmp_path / name).hardlink_to(tmp_path / "a")
    command = ["bsdtar", f"--format={form}", "-cf", "-", *"abcd"]
    found = unpacked(subprocess.check_output(command, cwd=tmp_path))
    assert found.pop("d") == b"text"
    link = "a link or special file in a cpio archive"
    assert list(found.values()) == [link] * (3 - copies) + [FILES["a.jpg"]] * copies


@pytest.mark.parametrize("settings", [{}, {"lc": 0, "pb": 0, "dict_size": 3 << 12}])
def test_lzma_is_opened_whatever_its_settings(settings):
    filters = [{"id": lzma.FILTER_LZMA1, "preset": 0} | settings]
    for content, expected in ((tarred(FILES), FILES), (b"text", {"content": b"text"})):
        assert unpacked(lzma.compress(content, lzma.FORMAT_ALONE, filters=filters)) == expected


@pytest.mark.parametrize("rest", [bytes(9000), FILES["a.jpg"]], ids=["zeros", "noise"])
def test_a_file_that_only_starts_like_lzma_is_none(rest):
    assert format_of(struct.pack("<BIQx", 0x5D, 1 << 16, 90_000) + rest) is None


@pytest.mark.parametrize("program", [WINDOWS_PROGRAM, LINUX_PROGRAM], ids=["Windows", "Linux"])
def test_an_archive_behind_a_program_is_opened(program, tools, tmp_path):
    tools("7z")
    seven = by_tool(tmp_path, FILES, "7z", "a", "-mx=1", "../out/a.7z")["a.7z"]
    assert unpacked(program + b"Settings\n" + seven) == unpacked(program + rar(FILES)) == FILES
    assert format_of(program[:-20] + b"Rar!\x1a\x07".ljust(900, b"\0")) is None


def test_a_zip_behind_stray_bytes_is_opened_if_it_ends_the_file():
    assert unpacked(bytes(99) + zipped(FILES)) == FILES
    assert format_of(b"%PDF-1.4\n" + zipped(FILES) + b"\n%%EOF") == "PDF document"
