"""A PDF gives the pictures that no viewer shows, too."""

import base64
import io
import zlib

import numpy as np
import pikepdf
import pytest
from PIL import Image

from camsift.simulation import encode
from tests.support.archives import pdf
from tests.support.listing import members, unpacked

SAMPLES = np.random.default_rng(0).integers(0, 255, (128, 130, 3), np.uint8)
PHOTO, OTHER = encode(SAMPLES), encode(SAMPLES[::-1].copy())
PICTURE = b"/Subtype /Image /Width 130 /Height 128 /BitsPerComponent 8 /Filter /DCTDecode"


def saved(document, **options):
    file = io.BytesIO()
    document.save(file, deterministic_id=True, **options)
    return file.getvalue()


def drawn(keys, data, size=b"/W 130 /H 128"):
    document = pikepdf.new()
    page = document.add_blank_page()
    page.Resources = pikepdf.Dictionary(ColorSpace={"/Own": pikepdf.Name.DeviceRGB})
    page.Contents = document.make_stream(b"q BI %b /BPC 8 %b ID %b\nEI Q" % (size, keys, data))
    return saved(document)


def revised(content, number, jpeg):
    """With one more save, which replaces an object or else frees it."""
    trailer = (document := pikepdf.open(io.BytesIO(content))).trailer
    new, entry = b"", b"0000000000 00001 f"
    if jpeg:
        stream = b"<< %b /Length %d >>\nstream\n%b\nendstream" % (PICTURE, len(jpeg), jpeg)
        new, entry = b"%d 0 obj\n%b\nendobj\n" % (number, stream), b"%010d 00000 n" % len(content)
    keys = b"/Size %d /Root %d 0 R" % (trailer.Size, document.Root.objgen[0])
    table = b"xref\n%d 1\n%b \ntrailer\n<< %b /Prev %b >>\n" % (
        number,
        entry,
        keys,
        content.split()[-2],
    )
    return content + new + table + b"startxref\n%d\n%%%%EOF\n" % len(content + new)


def test_each_revision_gives_what_later_ones_replaced_or_freed():
    content = pdf(PHOTO)
    number, _ = members(content)[0].step.place
    for jpeg in (OTHER, OTHER):
        content = revised(content, number, jpeg)
    name = f"object-{number}.jpg"
    assert unpacked(content) == {name: OTHER, f"revision-1/{name}": PHOTO}
    assert members(content)[0].step.place == (number, 0)
    assert unpacked(revised(content, number, None)) == {
        f"revision-3/{name}": OTHER,
        f"revision-1/{name}": PHOTO,
    }


def test_a_linearised_file_has_one_revision():
    assert list(unpacked(pdf(PHOTO, linearize=True)).values()) == [PHOTO]


@pytest.mark.parametrize(
    ("filters", "data"),
    [
        (b"/DCT", PHOTO),
        (b"[/A85 /DCT]", base64.a85encode(PHOTO, wrapcol=72) + b"~>"),
        (b"[/AHx /DCTDecode]", PHOTO.hex().encode() + b">"),
    ],
    ids=["binary", "ASCII85", "hexadecimal"],
)
def test_an_inline_jpeg_is_given_as_it_is_stored(filters, data):
    assert list(unpacked(drawn(b"/CS /RGB /F " + filters, data)).values()) == [PHOTO]


@pytest.mark.parametrize("colours", [b"/RGB", b"/Own"])
def test_inline_samples_keep_their_values(colours):
    content = drawn(b"/F /Fl /CS " + colours, zlib.compress(SAMPLES.tobytes()))
    (picture,) = unpacked(content).values()
    assert np.array_equal(Image.open(io.BytesIO(picture)), SAMPLES)


def test_an_inline_picture_is_held_to_the_limit_on_pixels():
    content = drawn(b"/F /Fl /CS /G", zlib.compress(b"0"), b"/W 90000 /H 90000")
    assert list(unpacked(content).values()) == ["past the limit of 250 megapixels"]


def test_attachments_need_no_optional_key():
    document = pikepdf.new()
    page = document.add_blank_page()
    typed = document.make_stream(b"typed", Type=pikepdf.Name.EmbeddedFile)
    files = {"a.zip": document.make_stream(b"named"), "b.zip": typed}
    page.Annots = [{"/FS": {"/F": name, "/EF": {"/F": each}}} for name, each in files.items()]
    page.Annots.append({"/FS": {"/EF": {"/Unix": document.make_stream(b"nameless")}}})
    page.PieceInfo = document.make_stream(PHOTO)
    found = {content: name for name, content in unpacked(saved(document)).items()}
    assert found.pop(b"named") == "a.zip"
    assert found.keys() == {b"typed", b"nameless", PHOTO}
    assert all(name.startswith("attachment-") for name in found.values())
