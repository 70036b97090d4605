"""Speed on phones' files, beside the first release and the peer."""

from functools import partial
from pathlib import Path
from statistics import fmean, median

import simplejpeg

from benchmarks import buckets, stages
from benchmarks.drives import MIXED_SHARES, Drives
from benchmarks.meter import cpu_each, medians, show
from benchmarks.releases import FIRST_RELEASE, Release
from tests.support.servers import MinioServer

# All of one frame size. The first is screened as a steady camera, and the others for drift.
_STEADY = "patterns/references/samsung_s9_a"
_DRIFTING = "phones/references/apple_iphonese_a"
_OF_JPEGS = "phones/references/apple_iphone14promax_b"
_OF_HEICS = "phones/references/apple_iphone12promax_a"


def measure(sets, work, baseline, peer):
    drives = Drives(sets / "phones", Path(_DRIFTING).name, work / "drives")
    contents = [path.read_bytes() for path in drives.jpegs]
    unit = partial(cpu_each, partial(simplejpeg.decode_jpeg, colorspace="GRAY"), contents)
    (seconds,) = medians(unit)
    show("U", f"{seconds * 1000:.1f} ms", f"{len(contents)} JPEGs, {len(drives.heics)} HEICs")
    ours = Release("now", Path(__file__).parents[1], work / "now")
    releases = [ours, *([Release(FIRST_RELEASE, baseline, work / "first")] if baseline else [])]
    for references in (_STEADY, _DRIFTING):  # this also compiles the kernels
        for release in releases:
            release.enrol(sets / references)
    for references, rounds in ((_DRIFTING, 5), (_OF_JPEGS, 5), (_OF_HEICS, 1)):
        _compare_enrolment(releases, sets / references, rounds)
    for release in releases:
        steady, drifting, of_heics = (
            release.work / Path(each).name for each in (_STEADY, _DRIFTING, _OF_HEICS)
        )
        by_kind = {"steady": steady, "drifting": drifting} if release is ours else {"any": steady}
        with release.scanner() as cost:
            for name, case in by_kind.items():
                title = f"{release.name}, {name} camera"
                mixed = _scans(title, partial(cost, template=case), drives, unit, release is ours)
                if peer and release is ours:
                    times = _peer_cost(peer, drives) / mixed
                    show(title, "mixed drive", f"{times:,.0f} times the peer")
            for kind, folders, case in (
                ("foreign", drives.of("HEIC", 16), steady),
                ("matching", drives.copies("own", sorted((sets / _OF_HEICS).iterdir())), of_heics),
            ):
                full = _in_units(unit, partial(cost, template=case, screen="off"), folders)
                show(release.name, f"full test of a {kind} HEIC", f"{full:.1f} U")
            for name, case in by_kind.items():
                one, many = (
                    _in_units(unit, partial(cost, template=each), drives.of("camera JPEG", 300))
                    for each in (case, release.with_32_cameras(case))
                )
                ratio = f"{many / one:.1f} times one"
                show(release.name, f"32 {name} cameras", f"{many:.2f} U", ratio)
    with MinioServer(work / "s3") as s3:
        paths = drives.heics[:40]
        bucket = buckets.upload(s3, paths)
        for name in (_STEADY, _DRIFTING):
            share, requests = buckets.traffic(s3, bucket, paths, ours.work / Path(name).name)
            show(f"HEIC from S3, {Path(name).name}", f"{share:.0%}", f"{requests:.1f} requests")


def _compare_enrolment(releases, references, rounds):
    """The releases take turns, since the machine's speed changes within a run."""
    costs = [[release.enrol(references)[1] for release in releases] for _ in range(rounds)]
    for release, own in zip(releases, zip(*costs, strict=True), strict=True):
        wall, cpu = median(each.wall for each in own), median(each.cpu for each in own)
        show(release.name, f"enrol {references.name}", f"{wall:.1f} s", f"{cpu:.1f} s of CPU")


def _in_units(unit, cost, folders):
    """The median of the rounds. The machine's speed changes, so U is taken around each."""
    units, costs = [unit()], []
    for folder in folders:
        seconds = cost(folder)
        units.append(unit())
        costs.append(seconds / fmean(units[-2:]))
    return median(costs)


def _scans(title, cost, drives, unit, is_quick):
    counts = {
        "HEIC": 64 if is_quick else 8,
        "camera JPEG": 300,
        "messenger copy": 240,
        "odd size": 112,
    }
    for kind, count in counts.items():
        show(title, kind, f"{_in_units(unit, cost, drives.of(kind, count)):.2f} U")
    mixed = median(map(cost, drives.mixed(200)))
    show(title, "mixed drive", f"{1 / mixed:.0f} files a second of one core")
    return mixed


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
        (shares["camera JPEG"] + shares["HEIC"]) * jpeg
        + shares["messenger copy"] * messenger
        + shares["web picture"] * len(large) / len(web) * picture
    )
