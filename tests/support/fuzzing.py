"""One entry into all the header parsing, for hypothesis and for atheris."""

import contextlib
import io
import tarfile
import zipfile

import numpy as np

from camsift.simulation import encode
from infra.evidence.containers.base import Content
from infra.evidence.containers.formats import FORMATS, recognise_container
from infra.evidence.keys import Key
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.formats import open_picture
from prnu_core.errors import NotAnImageError, UnreadableError
from prnu_core.geometry.transforms import whole_frame_transforms

_MOST_PIXELS = 1 << 20


def zipped(files, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return file.getvalue()


def tarred(files):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return file.getvalue()


def seeds():
    colour = np.random.default_rng(0).integers(0, 255, (40, 24, 3), np.uint8)
    exif = b"Exif\0\0II*\0\x08\0\0\0\x01\0\x10\x01\x02\0\x03\0\0\0D7\0\0\0\0\0\0"
    return [
        encode(colour, exif=exif),
        encode(colour, progressive=True),
        *(encode(colour[:8], name) for name in ("PNG", "TIFF", "WEBP", "BMP", "AVIF")),
        zipped({"a": b"text" * 9, "é": b""}),
        tarred({"a": b"text"})[:1536],
    ]


def parse(content):
    """Whatever the bytes, only the two errors that become verdicts may come out."""
    source = MemoryBytes(content)
    with contextlib.suppress(UnreadableError):
        try:
            _decode(open_picture(source))
        except NotAnImageError:
            _unpack(source)


def _decode(picture):
    whole_frame_transforms(picture.shape, picture.shape, picture.block)
    picture.metadata()
    if picture.shape[0] * picture.shape[1] <= _MOST_PIXELS:
        assert len(picture.top(32)) <= 32
        assert 0 < len(picture.luma) <= picture.shape[0]
        assert picture.luma.shape[1] == picture.shape[1]


def _unpack(source):
    finding = recognise_container(source, Key("", source.size, ""))
    if finding and finding.format in ("ZIP", "TAR"):
        container = FORMATS[finding.format].open(Content(source))
        for member in container.members("cp437"):
            assert member.step.size >= 0
            if not member.finding:
                container.open(member.step).read(0, 99)
