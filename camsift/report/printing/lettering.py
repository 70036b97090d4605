"""The fonts of a PDF, and what becomes of the letters that they lack."""

import re
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.ft2font import FT2Font

FONT_FOLDER = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
"""Typst has the main fonts built in, and falls back on matplotlib's DejaVu Sans."""
_FALLBACKS = [FONT_FOLDER / "DejaVuSans.ttf", FONT_FOLDER / "DejaVuSans-Bold.ttf"]

_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]")
_LEFT_TO_RIGHT_MARK = "\u200e"


class Lettering:
    def __init__(self) -> None:
        self.has_spelled = False

    def legible(self, text: str) -> str:
        """Spell out each letter that the fonts cannot draw, as in [U+5199]."""
        if text.isascii():
            return text
        lacking = {ord(char) for char in text if char != "\n"} - _drawable()
        self.has_spelled |= bool(lacking)
        spelled = text.translate({each: f"[U+{each:04X}]" for each in lacking})
        # Without the mark, two folders with Arabic or Hebrew names would swap places in a path.
        return "/".join(
            part + _LEFT_TO_RIGHT_MARK * bool(_RIGHT_TO_LEFT.search(part))
            for part in spelled.split("/")
        )


@cache
def _drawable() -> set[int]:
    return set.intersection(*(set(FT2Font(str(each)).get_charmap()) for each in _FALLBACKS))
