"""Read a page that camsift has written back into a tree of elements."""

from html.parser import HTMLParser
from xml.etree.ElementTree import Element, TreeBuilder

_NEVER_CLOSED = {"br", "img", "meta"}
# The parser puts attributes in lower case, and SVG tells the cases apart.
_SVG_SPELLING = {"viewbox": "viewBox", "preserveaspectratio": "preserveAspectRatio"}


def parse(page: str) -> Element:
    parser = _Parser()
    parser.feed(page)
    parser.close()
    return parser.tree.close()


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tree = TreeBuilder()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.tree.start(tag, {_SVG_SPELLING.get(name, name): value or "" for name, value in attrs})
        if tag in _NEVER_CLOSED:
            self.tree.end(tag)

    def handle_endtag(self, tag: str) -> None:
        self.tree.end(tag)

    def handle_data(self, data: str) -> None:
        self.tree.data(data)
