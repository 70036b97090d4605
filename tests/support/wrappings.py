"""A photo in each kind of container. Each builder gives the files that a lab would receive."""

import bz2
import gzip
import lzma
import struct
import sys
import zipfile

from tests.support import archives, disks
from tests.support.apfs import apfs
from tests.support.archives import by_tool, tarred, zipped

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

TOOLS = (
    *("7z", "zip", "bsdtar", "qemu-img", "img2simg", "genisoimage", "xorriso", "mkapfs"),
    *("mkfs.vfat", "mcopy", "mke2fs", "mkntfs", "sfdisk", "ewfacquire"),
)


def _tool(*command):
    return lambda work, files: by_tool(work, files, *command)


def _one(name, build):
    return lambda _, files: {name: build(files)}


def _volume(build, *options):
    return lambda work, files: {"disk": build(work, files, *options)}


def _virtual(kind, *options):
    return lambda work, files: disks.converted(work, _disk(work, files), kind, *options)


def _disk(work, files):
    return disks.partitioned(work, [disks.fat(work, files)])


def _cut(content, names):
    size = -(-len(content) // len(names))
    return {name: content[n * size : (n + 1) * size] for n, name in enumerate(names)}


def _segments(*names):
    """The photo lies behind the first."""
    return lambda work, files: _cut(disks.fat(work, {"0": bytes(3 << 20)} | files), names)


def _large_sectors(work, files):
    table = struct.pack("<446xB3xB3x2I48x2s", 0, 0x0C, 256, 2048, b"\x55\xaa")
    return {"disk": table.ljust(1 << 20, b"\0") + disks.fat(work, files, sector=4096)}


def _unsigned_fat(work, files):
    volume = disks.fat(work, files)
    return {"disk": volume[:511] + b"\xba" + volume[512:]}


def _halves(compress):
    return lambda files: b"".join(map(compress, _cut(tarred(files), "ab").values()))


def _pdf(form):
    return _one("a.pdf", lambda files: archives.pdf(files["a.jpg"], form))


WRAPPINGS = {
    "tar.gz": _one("a.tgz", lambda files: gzip.compress(tarred(files), 1)),
    "tar.bz2 of two streams": _one("a", _halves(bz2.compress)),
    "tar.xz": _one("a", lambda files: lzma.compress(tarred(files), preset=0)),
    "tar.zst of two frames": _one("a", _halves(zstd.compress)),
    "a split tar.gz": lambda _, files: _cut(gzip.compress(tarred(files), 1), ["a.aa", "a.ab"]),
    "a gzipped photo": _one("a.jpg.gz", lambda files: gzip.compress(files["a.jpg"], 1)),
    "a gzipped disk": lambda work, files: {"a.dd.gz": gzip.compress(_disk(work, files), 1)},
    "two TARs in a row": _one("a.tar", lambda files: tarred({"b": b"text"}) + tarred(files)),
    "the oldest TAR": _tool("tar", "--format=v7", "-cf", "../out/a"),
    "a labelled TAR": _tool("tar", "--format=gnu", "-V", "Backup", "-cf", "../out/a"),
    "7-Zip": _tool("7z", "a", "-mx=1", "../out/a.7z"),
    "split 7-Zip": _tool("7z", "a", "-mx=1", "-v40k", "../out/a.7z"),
    "RAR": _one("a.rar", archives.rar),
    "cpio": _tool("bsdtar", "--format=newc", "-cf", "../out/a"),
    "Deflate64": _tool("7z", "a", "-tzip", "-mm=Deflate64", "-mx=1", "../out/a.zip"),
    "a ZIP in pieces": lambda _, files: _cut(zipped(files), ["a.zip.001", "a.zip.002"]),
    "a spanned ZIP": _tool("zip", "-s", "64k", "../out/a.zip"),
    "a ZIP that extracts itself": _one("a.exe", lambda files: b"MZ" + bytes(9000) + zipped(files)),
    "a ZIP behind PK00": _one("a", lambda files: b"PK00" + zipped(files)),
    "two ZIPs in a row": _one("a.zip", lambda files: zipped(files) + zipped({"b": b"text"})),
    "a ZIP with a bad name": _one(
        "a.zip", lambda files: zipped(files | {"éé": b""}).replace("éé".encode(), b"\xff" * 4)
    ),
    "an Android backup": _one("a.ab", archives.android_backup),
    "EML": _one("a.eml", archives.mail),
    "mbox": _one("Inbox", lambda files: archives.mailbox(archives.mail({}), archives.mail(files))),
    **{f"PDF, {form}": _pdf(form) for form in ("stored", "wrapped", "samples", "attached")},
    "a sparse image": lambda work, files: {
        "a": disks.android_sparse(work, disks.ext4(work, files))
    },
    "VHD": _virtual("vpc"),
    "a fixed VHD": _virtual("vpc", "-o", "subformat=fixed"),
    "VHDX": _virtual("vhdx"),
    "QCOW": _virtual("qcow2"),
    "QCOW, compressed": _virtual("qcow2", "-c"),
    "VMDK": _virtual("vmdk"),
    **{
        f"VMDK, {kind}": _virtual("vmdk", "-o", f"subformat={kind}")
        for kind in ("streamOptimized", "twoGbMaxExtentSparse", "monolithicFlat")
    },
    "APFS": lambda work, files: {"disk": apfs(work, "a.jpg", files["a.jpg"])},
    "HFS+": _volume(disks.hfs_plus),
    "ext4 with meta groups": _volume(
        lambda work, files: disks.ext4(
            work,
            dict.fromkeys(map(str, range(400)), b"x") | files,
            *("-b", 1024, "-g", 256, "-N", 512, "-O", "meta_bg,^resize_inode,^has_journal"),
        )
    ),
    "ext4 with clusters": _volume(disks.ext4, "-b", 4096, "-O", "bigalloc", "-C", 16384),
    "NTFS with large clusters": _volume(disks.ntfs, "-c", 131072),
    "FAT with no boot signature": _unsigned_fat,
    "4K sectors": _large_sectors,
    "a second session": lambda work, files: {"a.iso": disks.iso(work, {"b": b"text"}, files)},
    "a file that sessions share": lambda work, files: {
        "a.iso": disks.iso(work, files, {"b": b"b"})
    },
    "segments by letter": _segments("card.dd.aa", "card.dd.ab", "card.dd.ac"),
    "segments from 0": _segments("card.00", "card.01", "card.02"),
    "segments from 1": _segments("card.1", "card.2", "card.3"),
    "segments before the extension": _segments("a_001.raw", "a_002.raw", "a_003.raw"),
}

CUT_SHORT = {
    "a ZIP cut behind an inner one": lambda files: zipped(
        files | {"in.docx": zipped({"b": b"text"}), "z": bytes(9000)}, zipfile.ZIP_STORED
    )[:-5000],
    **{
        f"a streamed ZIP, method {method}": lambda files, method=method: archives.streamed_zip(
            files | {"z": b"z"}, method
        )[:-200]
        for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    },
    "a TAR": lambda files: tarred(files | {"z": bytes(30_000)})[:-20_000],
    "a tar.gz": lambda files: gzip.compress(tarred(files), 1)[:-9],
    "a gzipped photo": lambda files: gzip.compress(files["a.jpg"], 1)[:-2000],
    "a RAR": lambda files: archives.rar(files | {"z": bytes(9000)})[:-5000],
}
