"""One haystack's figures: the stages in this process, whole scans, and the peer."""

import json
import subprocess
import time
from functools import cache, partial
from pathlib import Path

import simplejpeg
from PIL import Image

import prnu_core
from benchmarks import cases
from benchmarks.meter import cpu_each, medians, run
from infra.evidence.examiner import FileExaminer
from infra.evidence.findings import Finding, Kind
from infra.evidence.reader import EvidenceReader
from infra.evidence.stores.registry import Stores
from prnu_core.examination.examination import Candidate
from prnu_core.geometry.cache import PatternCache
from prnu_core.screening.method import Method
from tests.support.commands import last_run, tally

_SCREENED = 300
_FULLY_TESTED = 14


def enrol(haystack):
    """The fingerprint, and the wall and the CPU seconds for a reference, on all cores."""
    paths = sorted(haystack.references.iterdir())
    fingerprint = prnu_core.enrol(paths).fingerprint

    def clocks():
        wall, cpu = time.perf_counter(), time.process_time()
        prnu_core.enrol(paths)
        return (time.perf_counter() - wall) / len(paths), (time.process_time() - cpu) / len(paths)

    return fingerprint, *sorted(clocks() for _ in range(3))[1]


def stages(haystack, fingerprint):
    """CPU seconds for a foreign photo: the floor, the screen and the full test with its hashes."""
    stores = Stores()
    examiner = FileExaminer(EvidenceReader(stores), PatternCache())
    against = {
        "cameras": [Candidate(1, fingerprint.shape, lambda: fingerprint)],
        "method": Method(),
    }
    screen = partial(examiner.screen, **against)
    full_test = partial(
        examiner.full_test, **against, finding=Finding(Kind.IMAGE), passed=((1, None),)
    )
    paths = haystack.foreign[:_SCREENED]
    keys = [stores.of("/").look_up(str(path)).key for path in paths]
    screen(keys[0])
    full_test(keys[0])
    contents = [path.read_bytes() for path in paths[: 3 * _FULLY_TESTED]]
    return medians(
        partial(cpu_each, partial(simplejpeg.decode_jpeg, colorspace="GRAY"), contents),
        partial(cpu_each, screen, keys),
        partial(cpu_each, full_test, keys[:_FULLY_TESTED]),
    )


def scan_cpu(haystack, template):
    """CPU seconds for an image, of all processes from start to exit."""
    case = cases.fresh(template)
    cost = run("scan", haystack.folder, "--case", case)
    files = len(haystack.files)
    assert last_run(case).counts.files == files
    assert tally(case)["match"] == files - len(haystack.foreign), tally(case)
    return cost.cpu / files


def peer(haystack, command):
    """`command` is the peer's interpreter and its checkout."""
    return _run_peer(command, haystack.references, *haystack.foreign[:9])


@cache
def peer_each(command, paths):
    """The peer's CPU seconds for each of these photos, against a fingerprint of its size."""
    return _run_peer(command, "-", *paths)


def size_of(path):
    with Image.open(path) as image:
        return image.size


def _run_peer(command, *arguments):
    python, checkout = command
    script = Path(__file__).with_name("peer.py")
    done = subprocess.run([python, script, checkout, *arguments], capture_output=True, check=True)
    return json.loads(done.stdout)
