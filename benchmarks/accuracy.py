"""Accuracy on the real photos and on copies derived from them: python -m benchmarks.accuracy"""

import argparse
import os
import tempfile
from multiprocessing import Pool
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import prnu_core
from benchmarks import (
    chance,
    clips,
    common_patterns,
    derived,
    groups,
    kept,
    maps,
    phones,
    portraits,
    real_archives,
    real_clips,
    real_disks,
    real_pictures,
    rescaled,
    transforms,
    weakest,
)
from benchmarks.meter import hardware
from tests.support import photos

_PARTS = {
    "screen": derived,
    "transforms": transforms,
    "common-patterns": common_patterns,
}
_OF_SETS = ["phones", "chance", "portraits", "kept", "weakest", "maps", "deep", "video", "groups"]
_READERS = {
    "pictures": real_pictures,
    "clips": real_clips,
    "disks": real_disks,
    "archives": real_archives,
}
_ALL = [*_OF_SETS, "readers", *_PARTS]


def _enrol(paths, quick):
    """From all the references, from the first half, and from the last two, unless refused."""
    fingerprints = []
    for chosen in [paths] if quick else (paths, paths[: len(paths) // 2], paths[-2:]):
        try:
            fingerprints.append(prnu_core.enrol(chosen).fingerprint)
        except prnu_core.CamsiftError:
            continue
    return fingerprints


def _report_sets(folder, case, only):
    """A set holds references/CAMERA/, evidence/ and truth.csv, as the test photos do."""
    further = sorted(path.parent for path in folder.glob("*/truth.csv")) if folder else []
    sets = list(dict.fromkeys(each.resolve() for each in [photos.PHOTOS, *further]))
    with tempfile.TemporaryDirectory() as temporary:
        case = case or Path(temporary) / "case"
        cameras = phones.enrol(sets, case)
        if "phones" in only or "deep" in only:
            print("\nphones")
            phones.report(sets, case, cameras)
        if "chance" in only:
            print("\nchance")
            chance.report(sets, cameras)
        if "portraits" in only:
            print("\nportraits")
            portraits.report(sets)
        if "kept" in only:
            print("\nkept")
            kept.report(sets, cameras, case.with_name(f"{case.name}-copies"))
        if "weakest" in only:
            print("\nweakest")
            weakest.report(sets, cameras)
        if "maps" in only:
            print("\nmaps")
            maps.report(sets, cameras)
        if "deep" in only:
            print("\ndeep")
            rescaled.report(sets, case, cameras)
        if "video" in only:
            print("\nvideo")
            clips.report(sets, cameras)
        if "groups" in only:
            print("\ngroups")
            groups.report(sets, cameras)


def _report_readers(folder):
    for name, part in _READERS.items():
        print(f"\nreaders: {name}")
        if folder and (folder / name).is_dir():
            part.report(folder / name)
        else:
            print(f"This needs --samples, with a subfolder {name}.")


def main():
    parser = argparse.ArgumentParser(description="Measure camsift's accuracy on the real photos.")
    parser.add_argument("--only", nargs="+", choices=_ALL, default=_ALL)
    parser.add_argument("--sets", type=Path, help="a folder of further sets of real cameras")
    parser.add_argument("--samples", type=Path, help="a folder of other programs' files, by kind")
    parser.add_argument("--case", type=Path, help="keep the case of all the sets' cameras here")
    parser.add_argument("--quick", action="store_true", help="fewer fingerprints and copies")
    arguments = parser.parse_args()
    only = arguments.only
    print(hardware())
    if set(only) & set(_OF_SETS):
        _report_sets(arguments.sets, arguments.case, only)
    if "readers" in only:
        _report_readers(arguments.samples)
    if _PARTS.keys().isdisjoint(only):
        return
    cameras = {name: _enrol(paths, arguments.quick) for name, paths in photos.references().items()}
    for name, part in _PARTS.items():
        if name in only:
            print(f"\n{name}")
            with Pool(initializer=part.CAMERAS.update, initargs=(cameras,)) as pool:
                part.CAMERAS.update(cameras)
                if part is transforms:
                    part.report(pool, arguments.quick)
                else:
                    part.report(pool)


if __name__ == "__main__":
    main()
