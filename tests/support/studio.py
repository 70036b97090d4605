"""Simulated cameras, by name, for tests that need no real photo."""

import zlib
from functools import cache

from camsift.simulation import SimulatedCamera, encode
from prnu_core.enrolment.cleaning import make_fingerprint
from prnu_core.enrolment.enrol import enrol_references
from prnu_core.enrolment.references import Reference

FRAME = (512, 768)


def camera(name, shape=FRAME, **options):
    return SimulatedCamera(zlib.crc32(name.encode()), shape, **options)


def true_fingerprint(simulated):
    return make_fingerprint(simulated.prnu.copy())[0]


def enrol(contents):
    """From files' contents, named by their place in the list."""
    return enrol_references([Reference(str(n), lambda c=c: c) for n, c in enumerate(contents)])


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
