"""One haystack's figures: the stages in this process, whole scans, and the peer."""

import json
import subprocess
import time
from functools import partial
from pathlib import Path

import simplejpeg

import prnu_core
from benchmarks import cases
from benchmarks.meter import cpu_each, medians, run
from infra.case.folder import open_case
from infra.evidence import EvidenceReader
from infra.findings import Finding, Kind
from infra.stores.registry import Stores
from prnu_core.alignment import PatternCache
from prnu_core.method import Method
from tests.support.commands import last_run, tally
from workers.examiner import Examiner
from workers.fingerprints import FingerprintCache
from workers.messages import CameraRef, Job, Plan, Referral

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


def stages(haystack, fingerprint, case):
    """CPU seconds for a foreign photo: the floor, the screen and the full test with its hashes."""
    stores = Stores()
    with open_case(case) as opened:
        digest = opened.cameras.all()[0].digest
    plan = Plan("", (CameraRef(1, digest, fingerprint.shape),), Method())
    cache = FingerprintCache(lambda _: fingerprint.to_bytes(), 1 << 30)
    examiner = Examiner(EvidenceReader(stores), cache, PatternCache(), plan)
    paths = haystack.foreign[:_SCREENED]
    jobs = [Job(0, stores.of("/").look_up(str(path)).key) for path in paths]
    referrals = [Referral(job, Finding(Kind.IMAGE), ((1, None),)) for job in jobs[:_FULLY_TESTED]]
    examiner.screen(jobs[0])
    examiner.full_test(referrals[0])
    contents = [path.read_bytes() for path in paths[: 3 * _FULLY_TESTED]]
    return medians(
        partial(cpu_each, partial(simplejpeg.decode_jpeg, colorspace="GRAY"), contents),
        partial(cpu_each, examiner.screen, jobs),
        partial(cpu_each, examiner.full_test, referrals),
    )


def scan_cpu(haystack, template):
    """CPU seconds for an image, of all processes from start to exit."""
    case = cases.fresh(template)
    cost = run("scan", haystack.folder, "--case", case)
    files = len(haystack.files)
    assert last_run(case).counts.files == files
    assert tally(case)["match"] == files - len(haystack.foreign), tally(case)
    return cost.cpu / files


def peer(haystack, python, checkout):
    script = Path(__file__).with_name("peer.py")
    command = [python, script, checkout, haystack.references, *haystack.foreign[:9]]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
