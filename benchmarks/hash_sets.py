"""Import ten million hashes in each kind of text file, and look some up."""

import hashlib
import json
from contextlib import closing
from pathlib import Path

from benchmarks.meter import cpu_each, run, show
from infra.evidence.findings import Hashes
from infra.hash_sets.store import HashSets


def measure(work: Path, count: int = 10_000_000):
    show(f"{count:,} hashes", "Import", "CPU", "Peak memory", "Set's file", "Look-up")
    for name, parts in {"sha256sum": _list, "CSV": _table, "VICS": _vics}.items():
        source, case = work / "hashes", work / f"hash-set-{name}"
        with source.open("w") as file:
            file.writelines(parts(count))
        cost = run("hash-set", "add", name, source, "--case", case)
        source.unlink()
        size = (case / "hash-sets" / f"{name}.sqlite").stat().st_size
        with closing(HashSets(case)) as sets:
            assert sum(sets.all()[0].counts.values()) == count
            assert sets.holding(_hashes(0))
            asked = [_hashes(number) for number in range(0, 2 * count, max(1, count // 10_000))]
            seconds = cpu_each(sets.holding, asked)
            sets.remove(name)
        memory, disk = f"{cost.peak_mb:.0f} MB", f"{size / 2**20:.0f} MB"
        show(
            name, f"{cost.wall:.1f} s", f"{cost.cpu:.1f} s", memory, disk, f"{seconds * 1e6:.0f} µs"
        )


def _hashes(number):
    content = b"%d" % number
    return Hashes(*(hashlib.new(name, content).hexdigest() for name in ("sha256", "sha1", "md5")))


def _list(count):
    for number in range(count):
        yield f"{_hashes(number).sha256}  IMG_{number}.jpg\n"


def _table(count):
    yield '"Name","MD5","Category"\n'
    for number in range(count):
        yield f'"IMG_{number}.jpg","{_hashes(number).md5}",{number % 4}\n'


def _vics(count):
    """All on one line, with two hashes in each record."""
    yield '{"value":['
    for number in range(count // 2):
        hashes = _hashes(number)
        media = {"MediaID": number, "Category": number % 4, "MD5": hashes.md5, "SHA1": hashes.sha1}
        yield ("," if number else "") + json.dumps(media | {"MediaSize": 1, "Series": "None"})
    yield "]}"
