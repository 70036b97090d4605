"""Which pictures get the deep search."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

from prnu_core.numerics.shapes import Shape


@dataclass(frozen=True)
class DeepChoice:
    paths: tuple[str, ...] = ()
    """Patterns, of which a file's URI must match one. With none, any URI does."""
    least_side: int = 0
    """Pixels on the long side."""

    def takes(self, uri: str, frame: Shape) -> bool:
        is_named = not self.paths or any(_matches(uri, each) for each in self.paths)
        return is_named and max(frame) >= self.least_side


def _matches(uri: str, pattern: str) -> bool:
    """A pattern may be any run of whole names in the URI, such as a folder's, in any case."""
    return fnmatchcase(f"/{uri}/".replace("!/", "/").casefold(), f"*/{_names(pattern)}/*")


def _names(pattern: str) -> str:
    return f"{pattern}/".replace("!/", "/").strip("/").casefold()
