"""camsift's listing of disk images that others made, against that of The Sleuth Kit's `fls`."""

import re
import subprocess
import tempfile
from pathlib import Path

from benchmarks.meter import show
from infra.evidence.containers.base import Content, ListingOptions
from infra.evidence.containers.formats import FORMATS, recognise_container
from infra.evidence.findings import Kind
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.errors import UnreadableError

_FILE = re.compile(r"[-r]/r (?:\* )?(?P<address>\d+(?:-128-\d+)?):\t(?P<path>.*)")
_PARTITION = re.compile(r"^\d+:\s+\d[\d:]*\s+(\d+)", re.MULTILINE)
_SYSTEM_FILE = re.compile(r"\$(?!OrphanFiles/)")
_FOLDER = re.compile(r"^p\d+/")
_EARLIER_STATE = re.compile(r"(?:^|/)(?:shadow-copy|snapshot)\d+/")
_COMPARED_BYTES = 1 << 20


def report(folder: Path):
    """A file agrees if camsift lists its path, and reads the first MiB that `icat` reads."""
    show("Image", "Files by fls", "Agree", "Only in camsift", "In snapshots", "Flagged", "Missed")
    show(*["---"] * 7)
    for path in sorted(each for each in folder.rglob("*") if each.is_file()):
        content = Content(MemoryBytes(path.read_bytes()))
        finding = recognise_container(content, 0)
        if finding is None:
            continue
        files, flags = _by_camsift(content, finding)
        earlier = {each for each in files if _EARLIER_STATE.search(each[0])}
        theirs = _by_sleuth_kit(path)
        missed = ", ".join(sorted(name for name, _ in theirs - files))
        counts = map(len, (theirs, theirs & files, files - earlier - theirs, earlier))
        show(path.relative_to(folder), *counts, "; ".join(flags), missed)


def _by_camsift(content, finding):
    if not finding.format:
        return set(), [finding.reason]
    files, flags = set(), []
    try:
        disk = FORMATS[finding.format].open(content)
        for member in disk.members(ListingOptions()):
            name = _FOLDER.sub("", member.name)
            if member.finding is None and member.step.size and not _SYSTEM_FILE.match(name):
                files.add((name, disk.open(member.step).read(0, _COMPARED_BYTES)))
            elif member.finding and member.finding.kind is Kind.UNREADABLE:
                flags.append(f"{member.name}: {member.finding.reason}")
    except UnreadableError as error:
        flags.append(str(error))
    return files, flags


def _by_sleuth_kit(path):
    """Debian's build reads no QCOW, so QEMU unpacks those first."""
    with tempfile.NamedTemporaryFile() as raw:
        if path.suffix == ".qcow2":
            _output("qemu-img", "convert", "-O", "raw", path, raw.name)
            path = raw.name
        files = set()
        for start in _PARTITION.findall(_output("mmls", "-a", path).decode()) or ["0"]:
            listing = _output("fls", "-rp", "-o", start, path).decode(errors="surrogateescape")
            for found in filter(None, map(_FILE.fullmatch, listing.splitlines())):
                if _SYSTEM_FILE.match(found["path"]):
                    continue
                if content := _output("icat", "-r", "-o", start, path, found["address"]):
                    files.add((found["path"], content[:_COMPARED_BYTES]))
        return files


def _output(*command):
    return subprocess.run([*map(str, command)], capture_output=True, check=False).stdout
