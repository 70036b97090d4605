"""Speed on phones' files, beside the last release and the peer."""

import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import fmean, median

import simplejpeg

from benchmarks import buckets, stages
from benchmarks.drives import MIXED_SHARES, Drives
from benchmarks.meter import cpu_each, medians, show
from benchmarks.releases import LAST_RELEASE, Release
from camsift.simulation import SimulatedCamera, encode
from tests.support.servers import MinioServer
from tests.support.studio import write

# Both have one frame size.
_PHONE = "phones/references/apple_iphonese_a"
_OF_HEICS = "phones/references/apple_iphone12promax_a"
_COUNTS = {
    "camera JPEG": 204,
    "stripped JPEG": 68,
    "own model's JPEG": 51,
    "HEIC": 64,
    "messenger copy": 240,
    "odd size": 112,
}
_WITH_DUCC = [sys.executable, "-P", str(Path(__file__).with_name("library_transforms.py"))]


def measure(sets, work, baseline, peer):
    drives = Drives(sets / "phones", Path(_PHONE).name, work / "drives")
    contents = [path.read_bytes() for path in drives.jpegs]
    unit = partial(cpu_each, partial(simplejpeg.decode_jpeg, colorspace="GRAY"), contents)
    (seconds,) = medians(unit)
    show("U", f"{seconds * 1000:.1f} ms", f"{len(contents)} JPEGs, {len(drives.heics)} HEICs")
    ours = Release("now", Path(__file__).parents[1], work / "now")
    releases = [ours, *([Release(LAST_RELEASE, baseline, work / "last")] if baseline else [])]
    show("Work", *(each.name for each in releases))
    cases = [each.enrol(sets / _PHONE)[0] for each in releases]  # this also compiles the kernels
    with ExitStack() as stack:
        scanners = [stack.enter_context(each.scanner()) for each in releases]
        costs = [partial(scan, template=case) for scan, case in zip(scanners, cases, strict=True)]
        for kind, count in _COUNTS.items():
            show(kind, *_in_units(unit, costs, drives.of(kind, count)))
        many = [
            partial(scan, template=release.with_32_cameras(case))
            for scan, release, case in zip(scanners, releases, cases, strict=True)
        ]
        show("32 phones", *_in_units(unit, many, drives.of("camera JPEG", 51)))
        unscreened = [partial(each, screen="off") for each in costs]
        show("Full test of a foreign HEIC", *_in_units(unit, unscreened, drives.of("HEIC", 8)))
        rounds = [[cost(folder) for cost in costs] for folder in drives.mixed(200)]
        mixed = list(map(median, zip(*rounds, strict=True)))
        show("Mixed drive, files a second of one core", *(f"{1 / each:.0f}" for each in mixed))
        if peer:
            theirs = _peer_cost(peer, drives)
            show("The same against the peer", *(f"{theirs / each:,.0f} times" for each in mixed))
        by_ducc = partial(stack.enter_context(ours.scanner(_WITH_DUCC)), template=cases[0])
        stripped = drives.of("stripped JPEG", _COUNTS["stripped JPEG"])
        show("The screen's transform; ducc0's", *_in_units(unit, [costs[0], by_ducc], stripped))
    with MinioServer(work / "s3") as s3:
        for kind, paths in (("JPEG", drives.jpegs), ("HEIC", drives.heics[:40])):
            share, requests = buckets.traffic(s3, buckets.upload(s3, paths), paths, cases[0])
            show(f"{kind} from S3", f"{share:.0%}", f"{requests:.1f} requests")
    for references in (_PHONE, _OF_HEICS):
        _compare_enrolment(releases, sets / references)
    _compare_first_use(releases, work / "first")


def _compare_enrolment(releases, references):
    walls = medians(*(lambda each=each: each.enrol(references)[1].wall for each in releases))
    show(f"Enrol {references.name}", *(f"{each:.1f} s" for each in walls))


def _compare_first_use(releases, work):
    own, stranger = (SimulatedCamera(seed, (1500, 2000)) for seed in (1, 2))
    references = write(work / "references", {f"{n}.jpg": encode(own.flat()) for n in range(8)})
    photos = {f"{n}.jpg": encode((stranger if n else own).scene()) for n in range(5)}
    drive = write(work / "drive", photos)
    walls = medians(*(partial(each.first_use, references, drive) for each in releases))
    show("A first enrolment and scan", *(f"{each:.1f} s" for each in walls))


def _in_units(unit, costs, folders):
    """Each one's median. The machine's speed changes, so they take turns, with U between them."""
    units, results = [unit()], [[] for _ in costs]
    for folder in folders:
        for cost, own in zip(costs, results, strict=True):
            seconds = cost(folder)
            units.append(unit())
            own.append(seconds / fmean(units[-2:]))
    return [f"{median(own):.2f} U" for own in results]


def _peer_cost(peer, drives):
    """It reads no HEIC, which is counted as a JPEG. Only what camsift compares is counted."""
    folder = drives.mixed(200)[0] / "timed"
    web = sorted(folder.glob("web picture*"))
    large = [path for path in web if min(stages.size_of(path)) >= 750]
    jpeg, messenger, picture = stages.peer_each(
        peer, (folder / "camera JPEG-0000.jpg", folder / "messenger copy-0000.jpg", large[0])
    )
    shares = MIXED_SHARES
    return (
        sum(share for kind, share in shares.items() if kind.endswith(("JPEG", "HEIC"))) * jpeg
        + shares["messenger copy"] * messenger
        + shares["web picture"] * len(large) / len(web) * picture
    )
