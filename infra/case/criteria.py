"""What a run holds every file to, and which pictures it gives the deep search."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from msgspec import Struct

from infra.case.rows import File
from prnu_core.examination.findings import METHOD_VERSION
from prnu_core.examination.judge import Judge
from prnu_core.numerics.shapes import Shape


@dataclass(frozen=True)
class DeepChoice:
    paths: tuple[str, ...] = ()
    """Patterns, of which a file's URI must match one. With none, any URI does."""
    least_side: int = 0
    """Pixels on the long side."""
    sent: frozenset[str] = frozenset()
    """The URIs of the files that an examiner sent to it."""
    only_sent: bool = False
    exclude: tuple[str, ...] = ()

    def takes(self, uri: str, frame: Shape) -> bool:
        if self.exclude and is_among(uri, self.exclude):
            return False
        if uri in self.sent or self.only_sent:
            return uri in self.sent
        is_chosen = not self.paths or is_among(uri, self.paths)
        return is_chosen and max(frame) >= self.least_side


class RunCriteria(Struct, frozen=True):
    """A file that has met them is not tested again."""

    run: int
    judge: Judge
    newest_camera: int
    settings: str
    """Those that could change a verdict."""
    covering_settings: str
    """Those that make `settings` needless: the same threshold with no screen."""
    hash_all: bool
    keeps_old_results: bool = False
    deep: DeepChoice | None = None
    """Set once the deep search has begun."""

    def tests_anew(self, file: File) -> bool:
        """Whether an older method decided it, and none of that method's work is to count."""
        is_outdated = (file.method_version or METHOD_VERSION) < METHOD_VERSION
        return is_outdated and not self.keeps_old_results

    def cameras_done(self, file: File) -> int:
        """The highest camera id against which it needs no ordinary test."""
        has_met = file.settings in (self.settings, self.covering_settings)
        return file.tested_to if has_met and not self.tests_anew(file) else 0

    def searches(self, file: File) -> bool:
        frame = file.finding.frame if file.finding else None
        return bool(self.deep and frame and self.deep.takes(file.uri, frame))


def is_among(uri: str, patterns: Sequence[str]) -> bool:
    """A pattern may be any run of whole names in the URI, such as a folder's, in any case."""
    path = f"/{_names(uri)}/"
    return any(fnmatchcase(path, f"*/{_names(each)}/*") for each in patterns)


def _names(path: str) -> str:
    """Examiners also write a path as Windows does."""
    return f"{path}/".replace("\\", "/").replace("!/", "/").strip("/").casefold()
