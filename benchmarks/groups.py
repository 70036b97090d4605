"""Grouping: its purity on real cameras, and how its time grows on simulated ones."""

import os
import tempfile
from collections import Counter, defaultdict
from multiprocessing import Pool
from pathlib import Path

from benchmarks.meter import run, show
from benchmarks.phones import evidence, portraits
from camsift.simulation import SimulatedCamera, encode
from tests.support.commands import rows

_FRAME = (512, 768)
_EACH = 40
_BEST = 8
_ROLES = ("references", "evidence", "portrait")


def outcome(case, truth):
    """Each camera's share that is grouped, and the groups that mix cameras."""
    by_group, grouped = defaultdict(Counter), Counter()
    for uri, row in rows(case).items():
        if row["group"]:
            by_group[row["group"]][truth[uri]] += 1
            grouped[truth[uri]] += 1
    return grouped, len(by_group), [dict(each) for each in by_group.values() if len(each) > 1]


def report(sets, cameras):
    """All the sets' references, evidence and portraits, in one run."""
    truth, sources = {}, []
    for folder in sets:
        sources += filter(Path.exists, (folder / each for each in _ROLES))
        truth |= {str(path): path.parent.name for path in folder.glob("references/*/*")}
        truth |= {str(path): name for path, name in (evidence(folder) | portraits(folder)).items()}
    with tempfile.TemporaryDirectory() as case:
        cost = run("group", *sources, "--case", case)
        grouped, count, mixed = outcome(Path(case), truth)
    totals = Counter(truth.values())
    for name in sorted(totals):
        show(name, f"{grouped[name]} of {totals[name]}")
    show(f"{len(truth)} photos", f"{count} groups", f"mixed: {mixed}", f"{cost.wall:.0f} s")
    for folder in sets:
        names = [each.name for each in folder.glob("references/*") if each.name in cameras]
        best = sorted(names, key=lambda name: -(cameras[name][1].record.median_pce or 0))[:_BEST]
        found, all_ = (sum(counts[name] for name in best) for counts in (grouped, totals))
        show(f"The {len(best)} of {folder.name} that enrol best", f"{found} of {all_}")


def _shoot(folder, seed):
    camera = SimulatedCamera(seed, _FRAME, strength=0.004)
    names = [folder / f"{os.urandom(8).hex()}.jpg" for _ in range(_EACH)]  # in no useful order
    for name in names:
        name.write_bytes(encode(camera.scene()))
    return dict.fromkeys(map(str, names), seed)


def measure_speed(work):
    seconds = []
    for cameras in (5, 50):
        folder, case = work / f"of-{cameras}", work / f"grouped-{cameras}"
        folder.mkdir()
        with Pool() as pool:
            shot = pool.starmap(_shoot, [(folder, seed) for seed in range(cameras)])
        truth = {uri: seed for each in shot for uri, seed in each.items()}
        cost = run("group", folder, "--case", case)
        grouped, count, mixed = outcome(case, truth)
        seconds.append(cost.wall)
        show(
            f"{len(truth):,} photos from {cameras} cameras",
            f"{cost.wall:.0f} s: {cost.wall / seconds[0]:.1f} times",
            f"{cost.family_peak_mb:,.0f} MB in all",
            f"{grouped.total():,} in {count} groups, {len(mixed)} mixed",
        )
