"""Archives, mail and PDFs that other programs wrote: what camsift lists, beside `bsdtar`."""

import hashlib
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

from benchmarks.meter import show
from infra.evidence.containers import mail, pdf
from infra.evidence.containers.base import Content, ListingOptions
from infra.evidence.containers.formats import FORMATS, recognise_container
from infra.evidence.findings import Kind
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.errors import UnreadableError

_COLUMNS = ("Files", "Members read", "Flagged", "Unpacked by bsdtar", "Differ with no flag")
_NO_ARCHIVES = {each.name for each in (*mail.FORMATS, pdf.PDF)}
_LARGEST = 1 << 28


def report(folder: Path):
    """Contents are compared, since the two programs decode old names differently."""
    counts, differing = defaultdict(Counter), []
    for path in sorted(each for each in folder.rglob("*") if each.is_file()):
        kind, ours, is_flagged = _by_camsift(path)
        # bsdtar reads one volume of a split archive, and takes mail for a ZIP that it holds.
        is_comparable = kind not in _NO_ARCHIVES and ".part" not in path.name
        theirs = _by_bsdtar(path) if is_comparable else set()
        lacking = theirs - set(ours)
        differs = bool(lacking) and not is_flagged
        counts[kind].update(
            dict(zip(_COLUMNS, (1, len(ours), is_flagged, bool(theirs), differs), strict=True))
        )
        if differs:
            differing.append((path.relative_to(folder), kind, len(lacking)))
    show("Format", *_COLUMNS)
    show("---", *["---"] * len(_COLUMNS))
    for kind, count in sorted(counts.items()):
        show(kind, *(int(count[column]) for column in _COLUMNS))
    if differing:
        print()
        show("File", "Format", "Contents that only bsdtar gives")
        show("---", "---", "---")
        for row in differing:
            show(*row)


def _by_camsift(path):
    """Its format, the digest of each member, and whether the examiner is told of a gap."""
    content = Content(MemoryBytes(path.read_bytes()), str(path), _sibling)
    finding = recognise_container(content, 0)
    if finding is None:
        return "not recognised", [], False
    if finding.kind is not Kind.CONTAINER:
        return "not opened, with a reason", [], True
    digests, is_flagged = [], False
    try:
        container = FORMATS[finding.format].open(content)
        for member in container.members(ListingOptions()):
            if member.finding:
                is_flagged |= member.finding.kind is Kind.UNREADABLE
            elif digest := _member_digest(container, member.step):
                digests.append(digest)
            else:
                is_flagged = True
    except UnreadableError:
        is_flagged = True
    return finding.format, digests, is_flagged


def _member_digest(container, step):
    with suppress(UnreadableError):
        return _digest(container.open(step).read(0, min(step.size, _LARGEST)))
    return None


def _sibling(uri):
    return MemoryBytes(Path(uri).read_bytes()) if Path(uri).is_file() else None


def _by_bsdtar(path):
    """The digests of the files that it unpacks, if it meets no error."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["bsdtar", "-x", "--passphrase", "none", "-f", path.resolve(), "-C", folder]
        if subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode:
            return set()
        files = (each for each in Path(folder).rglob("*") if not each.is_symlink())
        return {_file_digest(each) for each in files if each.is_file() and each.stat().st_size}


def _file_digest(path):
    with path.open("rb") as file:
        return _digest(file.read(_LARGEST))


def _digest(content):
    return hashlib.sha256(content).hexdigest()


if __name__ == "__main__":
    report(Path(sys.argv[1]))
