"""One entry into all the header parsing, for hypothesis and for atheris."""

import contextlib
import gzip
import lzma
import re
import struct
import zipfile
import zlib

import imagecodecs
import numpy as np
from PIL import Image

from camsift.simulation import encode
from infra.evidence.containers.base import Content, ListingOptions
from infra.evidence.containers.carving import carve
from infra.evidence.containers.formats import FORMATS, recognise_container
from infra.evidence.containers.qcow import QCOW, QcowMedium
from infra.evidence.containers.sparse import ANDROID_SPARSE, expanded
from infra.evidence.filesystems.boot import read_boot
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.formats import open_picture
from prnu_core.errors import NotAnImageError, UnreadableError
from prnu_core.geometry.transforms import whole_frame_transforms
from tests.support.archives import android_backup, mail, mailbox, rar, streamed_zip, tarred, zipped
from tests.support.pictures import deep_psd, heif, planar_tiff

_MOST_PIXELS = 1 << 20


def seeds():
    colour = np.random.default_rng(0).integers(0, 255, (40, 24, 3), np.uint8)
    exif = b"Exif\0\0II*\0\x08\0\0\0\x01\0\x10\x01\x02\0\x03\0\0\0D7\0\0\0\0\0\0"
    files = {"a": b"text" * 9, "b": b""}
    formats = ("PNG", "TIFF", "WEBP", "BMP", "AVIF", "PCX", "TGA")
    return [
        encode(colour, exif=exif),
        encode(colour, progressive=True),
        encode(colour, "MPO", save_all=True, append_images=[Image.fromarray(colour)]),
        b"\r\n" + encode(colour),
        *(encode(colour[:8], name) for name in formats),
        heif(colour),
        heif(np.tile(colour // 32, (2, 4, 1)), tile_size=64, quality=10),
        planar_tiff(colour[:4]),
        deep_psd(colour[:4]),
        imagecodecs.jpegxl_encode(colour[:8], usecontainer=True),
        zipped({"a": b"text" * 9, "é": b""}),
        zipped(files, zipfile.ZIP_LZMA),
        streamed_zip(files, zipfile.ZIP_STORED)[:130],
        streamed_zip(files, zipfile.ZIP_DEFLATED)[:110],
        tarred({"a": b"text"})[:1536],
        gzip.compress(tarred(files), mtime=0),
        lzma.compress(b"text"),
        android_backup(files),
        rar(files),
        struct.pack(">4sI12xIQ8xQ", b"QFI\xfb", 3, 9, 1024, 80).ljust(80, b"\0")
        + struct.pack(">Q424xQ504x", 512, 1 << 62 | 1024)
        + zlib.compress(bytes(512), wbits=-15),
        re.sub(rb"=====\d+", b"=====0", mailbox(mail(files))),
        struct.pack("<I4H4I", 0xED26FF3A, 1, 0, 28, 12, 4, 9, 2, 0)
        + struct.pack("<2H2I4s2H2I4s", 0xCAC1, 0, 1, 16, b"text", 0xCAC2, 0, 8, 16, b"fill"),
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
    list(carve(source, 0, source.size, "", lambda: None))
    read_boot(source.read(0, 4096), source)
    finding = recognise_container(Content(source), 0)
    if finding and finding.format == ANDROID_SPARSE.name:
        expanded(source).read(0, 99)
    elif finding and finding.format == QCOW.name:
        QcowMedium(source).read(0, 99)
    elif finding and finding.format:
        container = FORMATS[finding.format].open(Content(source))
        for member in container.members(ListingOptions()):
            assert member.step.size >= 0
            if not member.finding:
                container.open(member.step).read(0, 99)
