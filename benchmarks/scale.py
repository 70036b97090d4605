"""A million small files against a hundred thousand: python -m benchmarks.scale"""

import os
import tempfile
import time
from pathlib import Path

from benchmarks import cases
from benchmarks.meter import hardware, run, show
from camsift.simulation import SimulatedCamera, encode
from prnu_core.fingerprint import Fingerprint
from prnu_core.numerics.quantising import quantise
from tests.support.commands import tally, worker
from tests.support.servers import Valkey

_FRAME = (256, 256)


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


def _measure(work, count):
    print(f"\n{count:,} files")
    store = fill_store(work / "store", count, images=True)
    fingerprint = Fingerprint(*quantise(SimulatedCamera(1, _FRAME).prnu))
    case = cases.with_fingerprints(work / "case", [fingerprint])
    with Valkey(work) as valkey, worker(valkey, processes=2), valkey.client() as client:
        command = ("scan", store, "--case", case, "--broker", valkey.url)
        first = run(*command)
        redis = client.info()
        again = run(*command)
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
    show("A rescan", f"{again.wall:.1f} s", f"a bare listing takes {_bare_listing(store):.1f} s")
    for name in ("status", "results", "results --all --format jsonl", "report"):
        cost = run(*name.split(), "--case", case)
        show(name, f"{cost.wall:.2f} s", f"{cost.peak_mb:.0f} MB")
    show("The report", f"{(case / 'report.html').stat().st_size / 1e6:.1f} MB")


def main():
    print(hardware())
    for count in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            _measure(Path(folder), count)


if __name__ == "__main__":
    main()
