"""A million small files against a hundred thousand: python -m benchmarks.scale"""

import json
import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

from benchmarks import cases
from benchmarks.meter import hardware, medians, run, show
from camsift.simulation import SimulatedCamera, encode
from infra.case.database import format_of
from infra.case.schema import FORMAT_VERSION
from prnu_core.fingerprint import Fingerprint
from prnu_core.numerics.quantising import quantise
from tests.support.commands import Background, tally, worker
from tests.support.servers import Valkey
from tests.support.studio import write
from tests.support.waiting import wait_until

_FRAME = (256, 256)
_IDLE_SECONDS = 20


def fill_store(root, count, *, images):
    """Folders of 1,000 distinct files. With `images`, a tenth are icons and 1 in 500 is a match."""
    camera = SimulatedCamera(1, _FRAME)
    match, icon = encode(camera.scene()), encode(camera.scene()[:32, :32])
    for number in range(count):
        if number % 1000 == 0:
            folder = root / f"{number // 1000:04}"
            folder.mkdir(parents=True)
        start = (icon if number % 500 else match) if images and number % 10 == 0 else b"text "
        (folder / f"file-{number:07}.dat").write_bytes(start + b"%d" % number)
    return root


def _bare_listing(root):
    started = time.perf_counter()
    for folder in os.scandir(root):
        for item in os.scandir(folder):
            item.stat()
    return time.perf_counter() - started


def measure(work: Path, count: int, baseline: Path | None = None) -> None:
    """A first scan, a rescan and a watch. `baseline` is an earlier release's checkout."""
    store = fill_store(work / "unchanged", count, images=True)
    camera = SimulatedCamera(1, _FRAME)
    references = write(work / "flats", {f"{n}.jpg": encode(camera.flat()) for n in range(5)})
    checkouts = {work / "cases/now": None}
    if baseline:
        checkouts[work / "cases" / baseline.name] = {"PYTHONPATH": str(baseline)}

    def first_scan(case, env):
        shutil.rmtree(case, ignore_errors=True)
        run("enroll", "own", references, "--case", case, env=env)
        run("scan", store / "0000", "--case", cases.fresh(case), env=env)  # compiles the kernels
        return rescan(case, env)

    def rescan(case, env):
        seconds = run("scan", store, "--case", case, env=env).wall
        assert _recorded(case) == count
        return seconds

    (bare,) = medians(lambda: _bare_listing(store))
    show(f"A bare listing of {count:,} files", f"{bare:.1f} s")
    for name, scan, rounds in (("The first scan", first_scan, 1), ("A rescan", rescan, 3)):
        seconds = medians(*(partial(scan, *each) for each in checkouts.items()), rounds=rounds)
        cells = (
            f"{case.name}: {each:.1f} s" for case, each in zip(checkouts, seconds, strict=True)
        )
        show(name, *cells, f"{seconds[0] / seconds[-1]:.2f} times")
    if baseline:
        old_case = work / "cases" / baseline.name
        with closing(sqlite3.connect(old_case / "ledger.sqlite")) as database:
            assert format_of(database) < FORMAT_VERSION, "the baseline ran today's code"
        migration = run("status", "--case", old_case)
        show(f"Migrating the case of {baseline.name}", f"{migration.wall:.1f} s")
    _measure_watch(store, work / "cases/now", camera)


def _recorded(case):
    """Without opening the case, which would migrate an earlier release's."""
    with closing(sqlite3.connect(case / "ledger.sqlite")) as database:
        query = "SELECT sum(files) FROM tally WHERE verdict != 'pending'"
        return database.execute(query).fetchone()[0]


def _measure_watch(store, case, camera):
    """Sweeps are many minutes apart, so one is timed and spread over the pause that follows it."""
    command = ("scan", store, "--case", case, "--watch", "--settle", 0, "--log-level", "debug")
    with Background(*command) as watch:
        watch.says('"sweeping"')
        started, before = time.perf_counter(), _cpu_seconds([watch.process])
        watch.says('"swept"')
        sweep_cpu = _cpu_seconds([watch.process]) - before
        swept = next(line for line in watch.output.splitlines() if '"swept"' in line)
        period = time.perf_counter() - started + json.loads(swept)["next_in_seconds"]
        _time_new_photo(store, case, camera)  # the first one waits for the worker to load
        (delay,) = medians(lambda: _time_new_photo(store, case, camera))
        family = watch.family()
        before = _cpu_seconds(family)
        time.sleep(_IDLE_SECONDS)
        idle = (_cpu_seconds(family) - before) / _IDLE_SECONDS
    show(
        "An idle watch, with its embedded stack",
        f"{idle + sweep_cpu / period:.2%} of a core",
        f"{idle:.2%} between sweeps, and {sweep_cpu:.1f} s for a sweep every {period:.0f} s",
    )
    show("A new photo is matched after", f"{delay:.2f} s", "and --settle")


def _cpu_seconds(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def _time_new_photo(store, case, camera):
    matches, content = tally(case)["match"], encode(camera.scene())
    started = time.perf_counter()
    write(store, {f"0000/new-{matches}.jpg": content})
    wait_until(lambda: tally(case)["match"] > matches)
    return time.perf_counter() - started


def _measure_first_scan(work, count):
    print(f"\n{count:,} files")
    store = fill_store(work / "store", count, images=True)
    fingerprint = Fingerprint(*quantise(SimulatedCamera(1, _FRAME).prnu))
    case = cases.with_fingerprints(work / "case", [fingerprint])
    with Valkey(work) as valkey, worker(valkey, processes=2), valkey.client() as client:
        command = ("scan", store, "--case", case, "--broker", valkey.url)
        first = run(*command)
        redis = client.info()
    assert tally(case)["match"] == count // 500
    assert sum(tally(case).values()) == count
    redis_cpu = redis["used_cpu_sys"] + redis["used_cpu_user"]
    show("The scan", f"{first.wall:.1f} s", f"{count / first.wall:,.0f} files/s")
    show("The producer", f"{first.peak_mb:.0f} MB", f"{first.cpu / count * 1e6:.0f} µs a file")
    show(
        "Redis",
        f"{redis['used_memory_peak'] / 1e6:.1f} MB",
        f"{redis_cpu / count * 1e6:.1f} µs a file",
        f"{redis['total_net_input_bytes'] / count:.0f} bytes in for each",
    )
    show("The ledger", f"{(case / 'ledger.sqlite').stat().st_size / count:.0f} bytes a file")
    for name in ("status", "results", "results --all --format jsonl", "report"):
        cost = run(*name.split(), "--case", case)
        show(name, f"{cost.wall:.2f} s", f"{cost.peak_mb:.0f} MB")
    show("The report", f"{(case / 'report.html').stat().st_size / 1e6:.1f} MB")


def main():
    print(hardware())
    for count in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            _measure_first_scan(Path(folder), count)
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), count)


if __name__ == "__main__":
    main()
