"""The pictures and attachments in one revision of a PDF, through pikepdf.

A JPEG or JPEG 2000 picture is given as it is stored. Bare samples get a PPM header, so their
hashes are those of no stored file.
"""

import io
import logging
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any, BinaryIO, cast

from infra.evidence.containers.base import DIRECTORY_READ, MAX_EXPANSION, expansion_limit
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import ByteSource, SourceFile
from prnu_core.errors import UnreadableError
from prnu_core.limits import MAX_FILE_BYTES, MAX_PIXELS, MIN_SIDE

ObjectId = tuple[int, int]
"""Its number and its generation."""

_SUFFIXES = {"/DCTDecode": "jpg", "/DCT": "jpg", "/JPXDecode": "jp2"}
_INLINE_PICTURE = re.compile(rb"BI[\s\0]*+[/%]")
_CAMERA_FILE = re.compile(rb"\xff\xd8\xff|\x89PNG|II\*\0|MM\0\*|RIFF|.{4}ftyp", re.DOTALL)
_HOLD_NO_PICTURE = ("/ObjStm", "/XRef", "/Metadata", "/CMap")

logging.getLogger("pikepdf").setLevel(logging.CRITICAL)  # it logs each fault that it mends


class Revision:
    def __init__(self, source: ByteSource) -> None:
        import pikepdf  # slow to import

        pikepdf.settings.set_qpdf_limits(
            flate_max_memory=MAX_FILE_BYTES, run_length_max_memory=MAX_FILE_BYTES
        )
        self._pikepdf: Any = pikepdf
        file = cast(BinaryIO, SourceFile(ReadAhead(source, DIRECTORY_READ)))
        try:
            self._pdf: Any = pikepdf.open(file, inherit_page_attributes=False)
        except pikepdf.PasswordError:
            raise UnreadableError("it is encrypted") from None
        self._drawn: tuple[ObjectId | None, list[Any]] = (None, [])
        self._room = expansion_limit(source.size)

    def offsets(self) -> dict[ObjectId, int]:
        """Where each object lies that could be a stream."""
        table = sorted(self._pdf.get_xref_table().items())
        return {key: entry.offset for key, entry in table if entry.offset is not None}

    def names(self, key: ObjectId) -> dict[int, str]:
        """Of what an object holds: under 0 its own content, and from 1 its inline pictures."""
        stream = self._pdf.get_object(key)
        if not isinstance(stream, self._pikepdf.Stream):
            return {}
        if name := self._attachment_names.get(key):
            return {0: name}
        if _is_picture(stream):
            suffix = _picture_suffix(stream)
            return {0: f"object-{key[0]}.{suffix}"} if suffix else {}
        if str(stream.get("/Type")) in _HOLD_NO_PICTURE or "/Length1" in stream:
            return {}
        if self._room < 0:
            raise UnreadableError(f"past the limit of {MAX_EXPANSION}-fold expansion")
        stored = self._stored(stream)
        self._room -= len(stored)
        if "/Params" in stream or _CAMERA_FILE.match(stored):  # Nothing refers to it any more.
            return {0: f"attachment-{key[0]}"}
        pictures = self._inline_pictures(stream) if _INLINE_PICTURE.search(stored) else []
        return {
            number: f"object-{key[0]}-inline-{number}.{suffix}"
            for number, picture in enumerate(pictures, 1)
            if (suffix := _picture_suffix(picture.obj))
        }

    def content(self, key: ObjectId, inline: int) -> bytes:
        stream = self._pdf.get_object(key)
        if inline:
            return self._inline_content(stream, self._inline_pictures(stream)[inline - 1])
        return self._picture(stream) if _is_picture(stream) else self._stored(stream)

    @cached_property
    def _attachment_names(self) -> dict[ObjectId, str]:
        """Ledgers hold these names, so one that is found within another object replaces none."""
        names: dict[ObjectId, str] = {}
        within: dict[ObjectId, str] = {}
        for each in self._pdf.objects:
            if isinstance(each, self._pikepdf.Stream) and each.get("/Type") == "/EmbeddedFile":
                names.setdefault(each.objgen, f"attachment-{each.objgen[0]}")
            for dictionary in self._dictionaries(each):
                (names if dictionary is each else within).update(self._attached(dictionary))
        return within | names

    def _dictionaries(self, value: Any) -> Iterator[Any]:
        """Those that are written out in an object, itself included."""
        waiting = [value.stream_dict if isinstance(value, self._pikepdf.Stream) else value]
        while waiting:
            each = waiting.pop()
            if isinstance(each, self._pikepdf.Dictionary):
                yield each
                each = [inner for _, inner in each.items()]
            if isinstance(each, list | self._pikepdf.Array):
                waiting += (
                    inner
                    for inner in each
                    if isinstance(inner, self._pikepdf.Object) and not inner.is_indirect
                )

    def _attached(self, specification: Any) -> Iterator[tuple[ObjectId, str]]:
        files = specification.get("/EF")
        for _, stream in files.items() if isinstance(files, self._pikepdf.Dictionary) else ():
            if isinstance(stream, self._pikepdf.Stream):
                name = specification.get("/UF") or specification.get("/F")
                yield stream.objgen, str(name or f"attachment-{stream.objgen[0]}")

    def _inline_pictures(self, stream: Any) -> list[Any]:
        if self._drawn[0] != stream.objgen:
            steps = self._pikepdf.parse_content_stream(stream, "BI ID EI")
            kind = self._pikepdf.ContentStreamInlineImage
            self._drawn = stream.objgen, [each.iimage for each in steps if isinstance(each, kind)]
        return self._drawn[1]

    def _inline_content(self, drawing: Any, picture: Any) -> bytes:
        """It is read as a stream would be. The blank before its end is no part of a JPEG."""
        stored = picture.read_raw_bytes()
        if _filters(picture.obj)[:1] == ["/DCTDecode"]:
            return bytes(stored.rstrip())
        stream = self._pdf.make_stream(stored)
        for key, value in picture.obj.items():
            if key != "/Length":
                stream[key] = value
        if colours := self._colour_space(drawing, stream.get("/ColorSpace")):
            stream.ColorSpace = colours
        try:
            return self._picture(stream)
        finally:
            stream.write(b"")  # The document would keep it in memory.

    def _colour_space(self, drawing: Any, name: Any) -> Any:
        """What a name stands for, in a drawing's own resources or in those of its page."""
        if not isinstance(name, self._pikepdf.Name) or str(name).startswith("/Device"):
            return None
        pages = [page for page in self._pdf.pages if drawing.objgen in _contents(page.obj)]
        for resources in [drawing.get("/Resources", {}), *(page.resources for page in pages)]:
            if found := resources.get("/ColorSpace", {}).get(str(name)):
                return found
        return None

    def _picture(self, stream: Any) -> bytes:
        if _SUFFIXES.keys() & _filters(stream)[-1:]:
            return self._stored(stream)
        if int(stream["/Width"]) * int(stream["/Height"]) > MAX_PIXELS:
            raise UnreadableError(f"past the limit of {MAX_PIXELS // 10**6} megapixels")
        stream.Subtype = self._pikepdf.Name.Image
        image = self._pikepdf.PdfImage(stream).as_pil_image()
        file = io.BytesIO()
        (image if image.mode in ("L", "I;16") else image.convert("RGB")).save(file, "PPM")
        return file.getvalue()

    def _stored(self, stream: Any) -> bytes:
        """With every filter undone but a picture's own compression."""
        *outer, last = _filters(stream) or [""]
        level = self._pikepdf.StreamDecodeLevel.specialized
        if last not in _SUFFIXES:
            return bytes(stream.read_bytes(level))
        wrapped = self._pikepdf.new()
        copy = wrapped.make_stream(b"")
        copy.write(stream.read_raw_bytes(), filter=[self._pikepdf.Name(each) for each in outer])
        return bytes(copy.read_bytes(level))


def _is_picture(stream: Any) -> bool:
    """A page's thumbnail has a picture's keys, and need not say that it is one."""
    return bool(stream.get("/Subtype", "/Image" if "/Width" in stream else "") == "/Image")


def _picture_suffix(picture: Any) -> str | None:
    """None for what can hold no fingerprint: a small picture, or one of a bit a pixel."""
    if picture.get("/ImageMask") or picture.get("/BitsPerComponent") == 1:
        return None
    if min(int(picture.get(side, MIN_SIDE)) for side in ("/Width", "/Height")) < MIN_SIDE:
        return None
    return next((_SUFFIXES[each] for each in _filters(picture) if each in _SUFFIXES), "ppm")


def _filters(stream: Any) -> list[str]:
    filters = stream.get("/Filter")
    return [] if filters is None else [str(each) for each in filters.wrap_in_array()]


def _contents(page: Any) -> list[ObjectId]:
    contents = page.get("/Contents")
    return [] if contents is None else [each.objgen for each in contents.wrap_in_array()]
