"""Small real archives, documents and mail, each from its files' contents by name."""

import io
import struct
import subprocess
import tarfile
import zipfile
import zlib
from email.message import EmailMessage

import pikepdf
from PIL import Image

from tests.support.studio import write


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


def streamed_zip(files, method):
    """As a phone writes one while it sends it: each member's sizes stand behind its data."""

    class Pipe(io.BytesIO):
        def seek(self, *_):
            raise OSError

    pipe = Pipe()
    with zipfile.ZipFile(pipe, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return pipe.getvalue()


def by_tool(work, files, *command):
    """Run a command among the files, with their names added. Returns what it wrote to ../out."""
    tree, out = write(work / "tree", files), work / "out"
    out.mkdir()
    subprocess.run([*command, *files], cwd=tree, check=True, capture_output=True)
    return {path.name: path.read_bytes() for path in sorted(out.iterdir())}


def rar(files):
    """RAR 4, with no compression: no free tool writes RAR."""

    def block(kind, flags, body):
        header = struct.pack("<BHH", kind, flags, 7 + len(body)) + body
        return struct.pack("<H", zlib.crc32(header) & 0xFFFF) + header

    archive = b"Rar!\x1a\x07\0" + block(0x73, 0, bytes(6))
    for name, content in files.items():
        sizes = struct.pack("<IIBII", len(content), len(content), 3, zlib.crc32(content), 0)
        fields = struct.pack("<BBHI", 20, 0x30, len(name), 0o100644)
        archive += block(0x74, 0x8000, sizes + fields + name.encode()) + content
    return archive + block(0x7B, 0x4000, b"")


def android_backup(files, encryption="none"):
    return f"ANDROID BACKUP\n5\n1\n{encryption}\n".encode() + zlib.compress(tarred(files))


def mail(files):
    message = EmailMessage()
    message["From"], message["Subject"] = "a@example.org", "Holiday"
    message.set_content("From the coast.\n")
    for name, content in files.items():
        message.add_attachment(content, "application", "octet-stream", filename=name)
    return message.as_bytes()


def mailbox(*messages):
    return b"".join(
        b"From a@example.org Mon Jan  5 10:00:00 2026\n" + each + b"\n" for each in messages
    )


def pdf(jpeg, form="stored", **options):
    """With one picture: stored as it is, wrapped in Deflate, as samples, or attached."""
    document, image, name = pikepdf.new(), Image.open(io.BytesIO(jpeg)), pikepdf.Name
    page = document.add_blank_page()
    if form == "attached":
        document.attachments["a.jpg"] = jpeg
    else:
        content, filters = {
            "stored": (jpeg, [name.DCTDecode]),
            "wrapped": (zlib.compress(jpeg), [name.FlateDecode, name.DCTDecode]),
            "samples": (zlib.compress(image.tobytes(), 1), [name.FlateDecode]),
        }[form]
        stream = document.make_stream(b"", Subtype=name.Image, BitsPerComponent=8)
        stream.Width, stream.Height = image.size
        stream.ColorSpace = name.DeviceGray if image.mode == "L" else name.DeviceRGB
        stream.write(content, filter=filters, type_check=False)
        page.add_resource(stream, name.XObject)
    file = io.BytesIO()
    document.save(file, compress_streams=False, deterministic_id=not options, **options)
    return file.getvalue()
