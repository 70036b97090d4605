"""Accuracy on the real photos and on copies derived from them: python -m benchmarks.accuracy"""

import argparse
import os
from multiprocessing import Pool

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import prnu_core
from benchmarks import common_patterns, derived, transforms
from benchmarks.meter import hardware
from tests.support import photos

_PARTS = {
    "screen": derived,
    "transforms": transforms,
    "common-patterns": common_patterns,
}


def _enrol(paths):
    """From all the references, from the first half, and from the last two, unless refused."""
    fingerprints = []
    for chosen in (paths, paths[: len(paths) // 2], paths[-2:]):
        try:
            fingerprints.append(prnu_core.enrol(chosen).fingerprint)
        except prnu_core.CamsiftError:
            continue
    return fingerprints


def main():
    parser = argparse.ArgumentParser(description="Measure camsift's accuracy on the real photos.")
    parser.add_argument("--only", choices=list(_PARTS))
    only = parser.parse_args().only
    print(hardware())
    cameras = {name: _enrol(paths) for name, paths in photos.references().items()}
    for name, part in _PARTS.items():
        if only in (None, name):
            print(f"\n{name}")
            with Pool(initializer=part.CAMERAS.update, initargs=(cameras,)) as pool:
                part.CAMERAS.update(cameras)
                part.report(pool)


if __name__ == "__main__":
    main()
