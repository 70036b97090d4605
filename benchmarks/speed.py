"""The speed figures, as Markdown rows: python -m benchmarks.speed --help"""

import argparse
import os
import shutil
import tempfile
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line sets it

import numpy as np

from benchmarks import (
    buckets,
    cases,
    clips,
    copies,
    groups,
    hash_sets,
    haystack,
    report,
    rescaled,
    review,
    scale,
    seized,
    stages,
)
from benchmarks.meter import hardware, medians, peak_mb, run, show
from benchmarks.releases import LAST_RELEASE, check_out
from camsift.simulation import SimulatedCamera, encode
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.deep.space import estimate_seconds
from prnu_core.numerics.quantising import quantise
from tests.support import photos
from tests.support.commands import tally, worker
from tests.support.pictures import as_original
from tests.support.servers import MinioServer, Valkey
from tests.support.studio import write

_PARTS = ["phones", "cameras", "deep", "video", "groups", "frames", "copies", "million"]
_PARTS += ["review", "report", "hash-sets"]
_IN_BUCKET = 600
_NON_IMAGES = 100_000
_FRAMES = ((2000, 3000), (4000, 6000), (6336, 9504))


def main():
    parser = argparse.ArgumentParser(description="Measure camsift's speed on the real photos.")
    parser.add_argument("--peer-python", help="an interpreter that can run prnu-python")
    parser.add_argument("--peer-checkout", help="the folder of a prnu-python checkout")
    parser.add_argument("--files", type=int, default=2000, help="in each haystack")
    parser.add_argument("--keep", type=Path, help="keep the haystacks (9 GB) here for later")
    parser.add_argument("--sets", type=Path, help="a folder with the sets phones and patterns")
    parser.add_argument("--alone", action="store_true", help="leave the last release out")
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS)
    arguments = parser.parse_args()
    peer = (arguments.peer_python, arguments.peer_checkout)
    peer, only = (peer if all(peer) else None), arguments.only
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        kept = arguments.keep or work
        baseline = None if arguments.alone else check_out(LAST_RELEASE, kept / LAST_RELEASE)
        if "phones" in only and arguments.sets:
            seized.measure(arguments.sets, work, baseline, peer)
        elif "phones" in only:
            print("The figures for phones' files need --sets.")
        if "cameras" in only:
            made = [build(kept, arguments.files) for build in (haystack.small, haystack.large)]
            templates = [_measure_haystack(each, work, peer) for each in made]
            _measure_workers(made[1], templates[1], work)
            _measure_commands(made[0], templates[0], work)
        others = {
            "deep": [_measure_deep],
            "video": [clips.measure_speed],
            "groups": [partial(groups.measure_speed, work)],
            "frames": [partial(_measure_frames, work), partial(_measure_screens_memory, work)],
            "copies": [partial(copies.measure, work)],
            "million": [partial(scale.measure, work, 1_000_000, baseline)],
            "review": [partial(review.measure, work / "review", arguments.sets)],
            "report": [partial(report.measure, work / "report", arguments.sets)],
            "hash-sets": [partial(hash_sets.measure, work)],
        }
        for part in filter(only.__contains__, others):
            for measure in others[part]:
                measure()


def _ms(seconds):
    return f"{seconds * 1000:,.1f} ms"


def _measure_haystack(stack, work, peer_command):
    mean_size = sum(path.stat().st_size for path in stack.files) / len(stack.files)
    print(f"\n{len(stack.files)} files of {stack.camera}'s frame, {mean_size / 1e6:.1f} MB each")
    fingerprint, enrol_wall, enrol_cpu = stages.enrol(stack)
    one = cases.with_fingerprints(work / stack.camera / "one", [fingerprint])
    many = cases.with_fingerprints(
        one.with_name("many"), [fingerprint, *cases.other_bodies(fingerprint, 31)]
    )
    floor, screen, full = stages.stages(stack, fingerprint)
    scan, scan_many = medians(*(partial(stages.scan_cpu, stack, case) for case in (one, many)))
    show("The floor", _ms(floor))
    show("The screen", _ms(screen), f"{screen / floor:.2f} of the floor")
    show("The full test", _ms(full))
    show("Enrolment", f"{_ms(enrol_wall)} on all cores", f"{_ms(enrol_cpu)} of CPU")
    show("A whole scan", _ms(scan))
    show("32 cameras", _ms(scan_many), f"{scan_many / scan:.1f} times one")
    if peer_command:
        peer = stages.peer(stack, peer_command)
        show(
            "The peer's whole frame",
            _ms(peer["whole"]),
            f"scan {peer['whole'] / scan:,.0f} times",
            f"full test {peer['whole'] / full:.0f} times",
        )
        show("The peer's crop", _ms(peer["crop"]), f"scan {peer['crop'] / scan:.0f} times")
        show(
            "The peer's enrolment",
            _ms(peer["enrolment"]),
            f"{peer['enrolment'] / enrol_wall:.1f} times",
        )
    with MinioServer(work / "s3") as s3, Valkey(work) as valkey:
        paths = stack.foreign[:_IN_BUCKET]
        bucket = buckets.upload(s3, paths)
        share, requests = buckets.traffic(s3, bucket, paths, one)
        show("Fetched from S3", f"{share:.1%}", f"{requests:.2f} requests")
        (busy,) = medians(partial(buckets.busy_share, s3, valkey, bucket, one))
        show("Busy with 20 ms of latency", f"{busy:.0%}")
    shutil.rmtree(work / "s3")
    return one


def _measure_workers(stack, template, work):
    def wall(processes):
        with Valkey(work) as valkey, worker(valkey, processes=processes):
            case = cases.fresh(template)
            return run("scan", stack.folder, "--case", case, "--broker", valkey.url).wall

    print()
    one, two = medians(partial(wall, 1), partial(wall, 2))
    rates = f"{len(stack.files) / two:.0f} against {len(stack.files) / one:.0f} files/s"
    show("Two workers against one", rates, f"{one / two:.2f} times")


def _measure_commands(stack, template, work):
    store = scale.fill_store(work / "other", _NON_IMAGES, images=False)
    used = cases.fresh(template)
    run("scan", stack.folder, "--case", used)
    (others,) = medians(lambda: run("scan", store, "--case", cases.fresh(template)).wall)
    show("Files that are no images", f"{_NON_IMAGES / others:,.0f} a second")
    match = next(stack.folder.glob("*-own.jpg"))
    commands = {
        "A scan of one match": lambda: run("scan", match, "--case", cases.fresh(template)).wall,
        "--help": lambda: run("--help").wall,
        "results": lambda: run("results", "--case", used).wall,
        "status": lambda: run("status", "--case", used).wall,
    }
    for name, seconds in zip(commands, medians(*commands.values(), rounds=7), strict=True):
        show(name, f"{seconds:.2f} s")


def _measure_deep():
    fingerprint = photos.enrolment("canon_sx260").fingerprint
    seconds = rescaled.time_foreign(fingerprint, photos.evidence("iphone6")[0])
    estimate = estimate_seconds((1500, 2000), fingerprint.shape)
    show("--deep, a foreign 3 MP picture", f"{seconds:.0f} s", f"estimated at {estimate:.0f} s")


def _measure_frames(work):
    for shape in _FRAMES:
        camera = SimulatedCamera(1, shape)
        folder = work / f"frame-{shape[0]}"
        template = cases.with_fingerprints(folder / "case", [Fingerprint(*quantise(camera.prnu))])
        (folder / "photos").mkdir()
        for number in range(4):
            (folder / "photos" / f"{number}.jpg").write_bytes(encode(camera.scene()))
        with Valkey(work) as valkey, worker(valkey) as running:
            process = running.family()[1]

            def cpu(process=process, folder=folder, template=template):
                before, case = sum(process.cpu_times()[:2]), cases.fresh(template)
                run("scan", folder / "photos", "--case", case, "--broker", valkey.url)
                assert tally(case)["match"] == 4
                return (sum(process.cpu_times()[:2]) - before) / 4

            (seconds,) = medians(cpu)
            megapixels = shape[0] * shape[1] / 1e6
            show(
                f"A match at {megapixels:.0f} MP",
                _ms(seconds),
                f"{_ms(seconds / megapixels)} a MP",
                f"peak {peak_mb(process.pid):.0f} MB",
            )


def _measure_screens_memory(work):
    """Foreign photos of each class, upright and turned, against one 24 MP camera."""
    shape = _FRAMES[1]
    own = Fingerprint(*quantise(SimulatedCamera(1, shape).prnu), models=("Snap 5",))
    case, stranger = cases.with_fingerprints(work / "memory", [own]), SimulatedCamera(2, shape)
    jpegs = [encode(np.rot90(stranger.scene(), turns).copy()) for turns in (0, 1)]
    files = {
        f"{model} {number}.jpg": as_original(jpeg, Model=model)
        for model in ("Snap 5", "Shot 2", "")
        for number, jpeg in enumerate(jpegs)
    }
    with Valkey(work) as valkey, worker(valkey) as running:
        run("scan", write(work / "foreign", files), "--case", case, "--broker", valkey.url)
        show("A worker that screens at 24 MP", f"peak {peak_mb(running.family()[1].pid):.0f} MB")


if __name__ == "__main__":
    main()
