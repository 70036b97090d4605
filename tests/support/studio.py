"""Simulated cameras, by name, for tests that need no real photo."""

import math
import zlib
from contextlib import nullcontext
from functools import cache
from unittest import mock

from camsift.simulation import SimulatedCamera, encode
from prnu_core.enrolment import training
from prnu_core.enrolment.cleaning import make_fingerprint
from prnu_core.enrolment.enrol import enrol_references
from prnu_core.enrolment.references import Reference

FRAME = (512, 768)


def camera(name, shape=FRAME, **options):
    return SimulatedCamera(zlib.crc32(name.encode()), shape, **options)


def true_fingerprint(simulated):
    return make_fingerprint(simulated.prnu.copy())[0]


def enrol(contents, *, trained=False):
    """From files' contents, named by their place in the list.

    Only the paper's screens use the training, which takes a fifth of a small enrolment's time.
    """
    references = [Reference(str(n), lambda c=c: c) for n, c in enumerate(contents)]
    with nullcontext() if trained else mock.patch.object(training, "_LEAST_TO_TRAIN", math.inf):
        return enrol_references(references)


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


class Studio:
    """Whatever the order of the tests, a name and a number give the same picture."""

    def __init__(self, folder):
        self._folder = folder
        self.references = cache(self._references)
        self.luma = cache(self._luma)

    def _references(self, name):
        simulated = camera(name)
        flats = {f"{number}.jpg": encode(simulated.flat()) for number in range(5)}
        return write(self._folder / name, flats)

    def _luma(self, name, number=0):
        shooting = camera(f"{name} {number}")
        shooting.prnu = camera(name).prnu
        return shooting.scene()

    def photo(self, name, number=0, format_name="JPEG", **options):
        return encode(self.luma(name, number), format_name, **options)
