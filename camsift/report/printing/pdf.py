"""Set one of camsift's own HTML pages as a PDF, with Typst.

The page reaches `layout.typ` as JSON data, so no name or note is ever read as Typst's markup.
"""

import base64
import io
import json
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import typst
from PIL import Image

from camsift.explaining.drawings import data_uri
from camsift.report.printing.elements import parse
from camsift.report.printing.lettering import FONT_FOLDER, Lettering
from prnu_core.errors import CamsiftError

Node = str | dict[str, Any]

_LAYOUT = Path(__file__).with_name("layout.typ")
_INLINE = {"a", "b", "code", "span"}
_SPACES = re.compile(r"[ \n]+")
# A name may have no space at which a line could end, and would then run into the next column.
_LONG_WORD = re.compile(r"[^\s/]{16,}")
# A piece keeps a spelled-out letter whole, and an accent or a joined script with what precedes it.
_PIECE = re.compile(r"\[U\+\w+\]|(?:(?!\[U\+).){1,8}[^ -~]{0,24}")
_LONGEST_UNSPLIT = 600  # letters; a longer row or table might not fit on one page
_SHARP_SCALE = 3


def to_pdf(page: str) -> bytes:
    root, converter = parse(page), _Converter()
    title, body = converter.lettering.legible(root.findtext("head/title", "")), root.find("body")
    assert body is not None
    document = {
        "title": title,
        "body": converter.node(body),
        "has_spelled": converter.lettering.has_spelled,
    }
    try:
        content: bytes = typst.compile(
            _LAYOUT.read_bytes(),
            font_paths=typst.Fonts(include_system_fonts=False, font_paths=[FONT_FOLDER]),
            pdf_standards=["a-2b"],  # PDF/A, which archives ask for
            sys_inputs={"document": json.dumps(document, ensure_ascii=False)},
        )
    except typst.TypstError as error:
        raise CamsiftError(f"cannot set the PDF ({error}): write it as HTML") from error
    return content


class _Converter:
    def __init__(self) -> None:
        self.lettering = Lettering()

    def node(self, element: Element) -> Node:
        if element.tag == "table":
            return self._table(element)
        if element.tag in ("svg", "img"):
            return self._drawing(element)
        node = {"tag": element.tag, "class": _classes(element), "inner": self._inner(element)}
        return node | {name: element.get(name) for name in ("id", "href") if element.get(name)}

    def _inner(self, element: Element) -> list[Node]:
        nodes: list[Node] = []
        text, starts_line = element.text, element.tag not in _INLINE
        for child in element:
            is_block = child.tag not in _INLINE
            nodes += [*self._text(text, element, starts_line, is_block), self.node(child)]
            text, starts_line = child.tail, is_block
        return nodes + self._text(text, element, starts_line, element.tag not in _INLINE)

    def _text(
        self, text: str | None, parent: Element, starts_line: bool, ends_line: bool
    ) -> list[Node]:
        if text and parent.tag != "code" and "notes" not in _classes(parent):
            text = _SPACES.sub(" ", text)
            text = text.lstrip(" ") if starts_line else text
            text = text.rstrip(" ") if ends_line else text
        if not text:
            return []
        text = self.lettering.legible(text)
        if "hash" in _classes(parent) or not _LONG_WORD.search(text):
            return [text]
        marked = _LONG_WORD.sub(lambda word: "\0".join(_PIECE.findall(word[0])), text)
        return [{"tag": "breakable", "pieces": marked.split("\0")}]

    def _table(self, table: Element) -> Node:
        rows = list(table.iter("tr"))
        if widths := table.get("data-widths"):
            shares = [int(each) for each in widths.split()]
        else:  # a share of 0 makes a column as wide as its content
            shares = [int(not {"figure", "word"} & set(_classes(cell))) for cell in rows[-1]]
        has_header = all(cell.tag == "th" for cell in rows[0])
        cells = [self.node(cell) for row in rows for cell in row]
        split = len(shares) * has_header
        lengths = [len(self.lettering.legible("".join(row.itertext()))) for row in rows]
        has_pictures = table.find(".//img") is not None
        return {
            "tag": "table",
            "shares": shares,
            "header": cells[:split],
            "cells": cells[split:],
            "is_short": sum(lengths) <= _LONGEST_UNSPLIT and not has_pictures,
            "splits_rows": max(lengths) > _LONGEST_UNSPLIT,
        }

    def _drawing(self, element: Element) -> Node:
        """A picture travels inside an SVG, as text, so that no pixel goes to a scratch file."""
        if element.tag == "img":
            size = {name: element.attrib[name] for name in ("width", "height")}
            picture = size | {"href": element.attrib["src"], "class": element.get("class", "")}
            element = Element("svg", size, xmlns="http://www.w3.org/2000/svg")
            SubElement(element, "image", picture)
        element.set("font-family", "Libertinus Serif, DejaVu Sans")
        for each in element.iter("text"):
            each.text = self.lettering.legible(each.text or "")
        for each in element.iter("image"):
            if "cells" in _classes(each):
                _sharpen(each)
        svg = tostring(element, "unicode").rpartition(">")[0] + ">"  # without the text after it
        return {"tag": "drawing", "svg": svg, "width": float(element.attrib["width"])}


def _classes(element: Element) -> list[str]:
    return element.get("class", "").split()


def _sharpen(image: Element) -> None:
    """Many viewers blur a small picture that is enlarged, and its cells have to stay square."""
    cells = Image.open(io.BytesIO(base64.b64decode(image.attrib["href"].partition(",")[2])))
    width, height = (_SHARP_SCALE * int(image.attrib[name]) for name in ("width", "height"))
    image.set("href", data_uri(cells.resize((width, height), Image.Resampling.NEAREST), "png"))
