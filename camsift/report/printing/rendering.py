"""Fill a document's template, and turn it into the bytes of its file."""

from collections.abc import Mapping
from pathlib import Path

import jinja2

from camsift.explaining import templating
from camsift.output.text import printable
from camsift.report.printing.files import Kind, is_pdf
from infra.case.database import now
from infra.versions import VERSION
from prnu_core.examination.findings import METHOD_VERSION

_LAST_NARROW_LETTER = "\u052f"  # Latin, Greek and Cyrillic end here
_SPELLED_WIDTH, _LINE_WIDTH = 9, 100


def render(kind: Kind, path: Path, title: str, values: Mapping[str, object]) -> bytes:
    templates = jinja2.Environment(**templating.OPTIONS)
    templating.furnish(templates, kind.template.parent, Path(__file__).with_name("templates"))
    templates.filters["shortened"] = shortened
    page = templates.get_template(kind.template.name).render(
        values,
        heading=kind.heading,
        title=title,
        written=now(),
        version=VERSION,
        method_version=METHOD_VERSION,
    )
    if not is_pdf(path):
        return page.encode()
    from camsift.report.printing.pdf import to_pdf

    return to_pdf(page)


def shortened(text: str, room: int, *, keep_end: bool = False) -> str:
    """Cut a text to the room that so many letters take on paper, with an ellipsis if it is cut.

    A line break takes a whole line, and a PDF may have to spell out a letter of another script.
    """
    text, step = printable(text, keep="\n"), -1 if keep_end else 1
    for index, char in enumerate(text[::step]):
        is_narrow = char <= _LAST_NARROW_LETTER
        room -= _LINE_WIDTH if char == "\n" else 1 if is_narrow else _SPELLED_WIDTH
        if room < 0:
            return f"{text[::step][:index]}…"[::step]
    return text
