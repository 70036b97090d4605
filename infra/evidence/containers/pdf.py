"""The pictures and attachments of a PDF, through pikepdf. A step's place is (object, generation).

A JPEG or JPEG 2000 picture is a member as it is stored. Bare samples get a PPM header, so their
hashes are those of no stored file.
"""

import io
import logging
from collections.abc import Iterator
from typing import Any, BinaryIO, cast

from infra.evidence.containers.base import (
    DIRECTORY_READ,
    ContainerFormat,
    Content,
    ListingOptions,
    Member,
    unreadable,
)
from infra.evidence.keys import Step
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes, SourceFile
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError, library_errors
from prnu_core.limits import MAX_FILE_BYTES, MAX_PIXELS, MIN_SIDE

_SUFFIXES = {"/DCTDecode": "jpg", "/DCT": "jpg", "/JPXDecode": "jp2"}

logging.getLogger("pikepdf").setLevel(logging.CRITICAL)  # it logs each fault that it mends


class PdfDocument:
    def __init__(self, content: Content) -> None:
        import pikepdf  # slow to import

        pikepdf.settings.set_qpdf_limits(flate_max_memory=MAX_FILE_BYTES)
        self._pikepdf: Any = pikepdf
        file = cast(BinaryIO, SourceFile(ReadAhead(content.source, DIRECTORY_READ)))
        with library_errors("PDF"):
            try:
                self._pdf: Any = pikepdf.open(file, inherit_page_attributes=False)
            except pikepdf.PasswordError:
                raise UnreadableError("it is encrypted") from None
        self._is_cut = b"%%EOF" not in content.source.read(max(content.source.size - 4096, 0), 4096)

    def members(self, _: ListingOptions) -> Iterator[Member]:
        with library_errors("PDF"):
            streams = [each for each in self._pdf.objects if isinstance(each, self._pikepdf.Stream)]
            names = self._attachment_names()
            for stream in streams:
                if name := names.get(stream.objgen) or _picture_name(stream):
                    yield self._member(name, stream)
        if self._is_cut:
            raise UnreadableError("it is truncated")

    def open(self, step: Step) -> ByteSource:
        with library_errors("picture in a PDF"):
            return MemoryBytes(self._content(self._pdf.get_object(*step.place)))

    def _member(self, name: str, stream: Any) -> Member:
        try:
            with library_errors("picture in a PDF"):
                size = len(self._content(stream))
        except UnreadableError as error:
            return Member(name, Step(PDF.name, 0, stream.objgen), finding=unreadable(str(error)))
        return Member(name, Step(PDF.name, size, stream.objgen))

    def _attachment_names(self) -> dict[tuple[int, int], str]:
        names: dict[tuple[int, int], str] = {}
        for each in self._pdf.objects:
            if isinstance(each, self._pikepdf.Stream) and each.get("/Type") == "/EmbeddedFile":
                names.setdefault(each.objgen, f"attachment-{each.objgen[0]}")
            elif isinstance(each, self._pikepdf.Dictionary) and "/EF" in each:
                for _, stream in each["/EF"].items():
                    name = each.get("/UF") or each.get("/F") or f"attachment-{stream.objgen[0]}"
                    names[stream.objgen] = str(name)
        return names

    def _content(self, stream: Any) -> bytes:
        if stream.get("/Subtype") != "/Image":
            return bytes(stream.read_bytes())
        *outer, last = _filters(stream) or [""]
        if last in _SUFFIXES:
            wrapped = self._pikepdf.new()
            copy = wrapped.make_stream(b"")
            copy.write(stream.read_raw_bytes(), filter=[self._pikepdf.Name(each) for each in outer])
            return bytes(copy.read_bytes(self._pikepdf.StreamDecodeLevel.specialized))
        if int(stream["/Width"]) * int(stream["/Height"]) > MAX_PIXELS:
            raise UnreadableError(f"past the limit of {MAX_PIXELS // 10**6} megapixels")
        image = self._pikepdf.PdfImage(stream).as_pil_image()
        file = io.BytesIO()
        (image if image.mode in ("L", "I;16") else image.convert("RGB")).save(file, "PPM")
        return file.getvalue()


def _picture_name(stream: Any) -> str | None:
    """None for what can hold no fingerprint: a small picture, or one of a bit a pixel."""
    if stream.get("/Subtype") != "/Image" or stream.get("/ImageMask"):
        return None
    sides = int(stream.get("/Width", MIN_SIDE)), int(stream.get("/Height", MIN_SIDE))
    if min(sides) < MIN_SIDE or stream.get("/BitsPerComponent") == 1:
        return None
    suffix = next((_SUFFIXES[each] for each in _filters(stream) if each in _SUFFIXES), "ppm")
    return f"object-{stream.objgen[0]}.{suffix}"


def _filters(stream: Any) -> list[str]:
    filters = stream.get("/Filter")
    return [] if filters is None else [str(each) for each in filters.wrap_in_array()]


PDF = ContainerFormat("PDF document", signature(rb"[^%]{0,128}%PDF-"), PdfDocument, may_crash=True)
