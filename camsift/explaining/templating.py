"""Templates in which every name, EXIF field and note stays text."""

import math
import re
import shlex
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from camsift.explaining import (
    by_reference,
    drawings,
    error_rate,
    glossary,
    group_matrix,
    plain,
    region_map,
)
from camsift.output import audit, cameras, groups
from camsift.output.text import counted, printable
from prnu_core.examination.verdicts import Verdict

SHARED = Path(__file__).with_name("templates")


def _as_text(value: object) -> object:
    is_text = isinstance(value, str) and not isinstance(value, Markup)
    return printable(str(value), keep="\n") if is_text else value


OPTIONS: dict[str, Any] = {
    "autoescape": True,
    "undefined": jinja2.StrictUndefined,
    "trim_blocks": True,
    "lstrip_blocks": True,
    "finalize": _as_text,
}


def furnish(templates: jinja2.Environment, *own_templates: Path) -> None:
    """Give an environment that was made with `OPTIONS` all that the shared templates use."""
    templates.loader = jinja2.FileSystemLoader([*own_templates, SHARED])
    templates.filters |= {
        "number": "{:,}".format,
        "counted": counted,
        "command": shlex.join,
        "name": printable,
        "magnitude": _magnitude,
        "score": plain.score_text,
        "time": _time,
        "prose": _prose,
    }
    templates.globals |= {
        "Verdict": Verdict,
        "audit_text": audit,
        "by_reference": by_reference,
        "camera_text": cameras,
        "drawings": drawings,
        "error_rate": error_rate,
        "glossary": glossary,
        "group_matrix": group_matrix,
        "group_text": groups,
        "map_colours": region_map.COLOURS,
        "plain": plain,
    }


def _magnitude(count: int) -> str:
    return f"{count:,}" if count < 10**9 else f"about 10^{round(math.log10(count))}"


def _time(text: str) -> str:
    """Spell out the stored times in it."""
    return re.sub(r"(?<=\d)T(\d\d:\d\d:\d\d)\+00:00", r" \1 UTC", text)


def _prose(message: str) -> Markup:
    """A terminal's message as a sentence, with what it puts in backticks set as code."""
    parts = printable(message if message.endswith((".", "…")) else f"{message}.").split("`")
    return Markup().join(
        Markup("<code>{}</code>").format(part) if index % 2 else part
        for index, part in enumerate(parts)
    )
