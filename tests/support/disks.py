"""Small real disk images."""

import itertools
import struct
import subprocess

from tests.support.studio import write

_MIB = 1 << 20


def _run(*command, **options):
    subprocess.run([*map(str, command)], check=True, capture_output=True, **options)


def _blank(path, mebibytes):
    with path.open("wb") as file:
        file.truncate(mebibytes * _MIB)
    return path


def fat(work, files, deleted=(), sector=512):
    image, tree = _blank(work / "fat.img", 8), write(work / "fat-files", files)
    _run("mkfs.vfat", "-n", "CARD", "-S", sector, image)
    _run("mcopy", "-s", "-i", image, *sorted(tree.iterdir()), "::")
    for name in deleted:
        _run("mdel", "-i", image, f"::{name}")
    return image.read_bytes()


def ext4(work, files, *options):
    image = _blank(work / "ext4.img", 8)
    _run("mke2fs", "-t", "ext4", *options, "-d", write(work / "ext4-files", files), image)
    return image.read_bytes()


def ntfs(work, files, *options):
    image, tree = _blank(work / "ntfs.img", 8), write(work / "ntfs-files", files)
    _run("mkntfs", "-F", "-Q", *options, image)
    for name in files:
        _run("ntfscp", image, tree / name, name)
    return image.read_bytes()


def exfat(work, files):
    """No tool writes to exFAT without mounting it, so this adds contiguous files by hand."""
    path = _blank(work / "exfat.img", 8)
    _run("mkfs.exfat", "-c", "4K", path)
    image = bytearray(path.read_bytes())
    heap, _, root = struct.unpack_from("<III", image, 88)

    def offset(cluster):
        return heap * 512 + (cluster - 2) * 4096

    slot = next(at for at in range(offset(root), offset(root + 1), 32) if image[at] == 0)
    cluster = root + 1
    for name, content in files.items():
        stamp = struct.pack("<I", 0x5A216000) * 3
        entries = struct.pack("<BBHHH", 0x85, 2, 0, 0x20, 0) + stamp + bytes(12)
        size = len(content)
        entries += struct.pack("<BBBBHHQIIQ", 0xC0, 3, 0, len(name), 0, 0, size, 0, cluster, size)
        entries += b"\xc1\0" + name.encode("utf-16-le").ljust(30, b"\0")
        image[slot : slot + 96] = entries
        image[offset(cluster) : offset(cluster) + size] = content
        for _ in range(-(-size // 4096)):
            image[offset(2) + (cluster - 2) // 8] |= 1 << (cluster - 2) % 8
            cluster += 1
        slot += 96
    return bytes(image)


def partitioned(work, volumes, label="dos"):
    path = _blank(work / "disk.img", 2 + sum(map(len, volumes)) // _MIB)
    starts = [_MIB + sum(map(len, volumes[:index])) for index in range(len(volumes))]
    table = "".join(f"{at // 512},{len(v) // 512}\n" for at, v in zip(starts, volumes, strict=True))
    _run("sfdisk", "--label", label, path, input=table.encode())
    with path.open("r+b") as file:
        file.seek(_MIB)
        file.write(b"".join(volumes))
    return path.read_bytes()


def e01(work, raw, folder, segment_size="1MiB"):
    """Uncompressed, so that it splits, and a test can find bytes in it."""
    (work / "raw.dd").write_bytes(raw)
    options = ["-u", "-q", "-c", "none", "-S", segment_size, "-t", folder / "disk"]
    _run("ewfacquire", *options, work / "raw.dd")
    return sorted(folder.glob("disk.E*"))


def converted(work, raw, kind, *options):
    """The files of a virtual disk, by name."""
    source, out = write(work, {"source.dd": raw}) / "source.dd", work / "converted"
    out.mkdir()
    _run("qemu-img", "convert", "-f", "raw", "-O", kind, *options, source, out / f"disk.{kind}")
    return {path.name: path.read_bytes() for path in out.iterdir()}


def android_sparse(work, raw):
    _run("img2simg", write(work, {"source.dd": raw}) / "source.dd", work / "sparse.img")
    return (work / "sparse.img").read_bytes()


def iso(work, *sessions):
    image, path = b"", work / "sessions.iso"
    for number, files in enumerate(sessions):
        earlier = ["-C", f"0,{len(image) // 2048}", "-M", path] if image else []
        tree = write(work / f"session-{number}", files)
        _run("genisoimage", "-J", "-r", *earlier, "-o", work / "new.iso", tree)
        image += (work / "new.iso").read_bytes()
        path.write_bytes(image)
    return image


def hfs_plus(work, files):
    """xorriso writes one beside an ISO's own tree."""
    tree = write(work / "hfs-files", files)
    _run("xorriso", "-as", "mkisofs", "-hfsplus", "-o", work / "hybrid.iso", tree)
    image = (work / "hybrid.iso").read_bytes()
    return image[image.index(b"H+\0\x04") - 1024 :]


def qcow_with_snapshots(work, states):
    """The last state, with the others as its snapshots. Only what changes is written."""
    path, cluster = work / "snapshots.qcow2", 1 << 16
    _run("qemu-img", "create", "-f", "qcow2", path, len(states[0]))
    for number, (old, new) in enumerate(itertools.pairwise([bytes(len(states[0])), *states])):
        if number:
            _run("qemu-img", "snapshot", "-c", f"state {number}", path)
        commands = []
        for at in range(0, len(new), cluster):
            if old[at : at + cluster] != new[at : at + cluster]:
                write(work, {f"cluster-{at}": new[at : at + cluster]})
                commands += ["-c", f"write -s cluster-{at} {at} {cluster}"]
        _run("qemu-io", *commands, path, cwd=work)
    return path.read_bytes()
