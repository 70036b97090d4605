"""The folder that the copies go to. Nothing that is in it is ever overwritten or followed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from camsift.sources import Moves, after_moves, lies_inside, refuse_writing_inside
from infra.case.folder import Case
from infra.errors import CaseError

_UNCHECKED = "unchecked.partial"


class Target:
    """It works through the folder's descriptor, so swapping the path for a link leads nowhere."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def create(self, name: str, buffering: int = -1) -> BinaryIO:
        return os.fdopen(self._create(name), "wb", buffering)

    @contextmanager
    def adding(self, name: str) -> Iterator[BinaryIO]:
        """The file gets its name only if the block ends well. Otherwise nothing of it is left."""
        file = self.create(_UNCHECKED)
        try:
            with file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            self.rename(_UNCHECKED, name)
        except BaseException:
            self.remove(_UNCHECKED)
            raise

    def rename(self, old: str, new: str) -> None:
        """Renaming overwrites, so the name is claimed first. FAT has no links to do it with."""
        os.close(self._create(new))
        try:
            os.replace(old, new, src_dir_fd=self._descriptor, dst_dir_fd=self._descriptor)
        except BaseException:
            self.remove(new)
            raise

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            os.unlink(name, dir_fd=self._descriptor)

    def _create(self, name: str) -> int:
        """It fails if the name is taken, even by a link."""
        return os.open(name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666, dir_fd=self._descriptor)


@contextmanager
def open_target(folder: Path, case: Case, moves: Moves) -> Iterator[Target]:
    """It must be new or empty, so that its manifest accounts for all that it holds."""
    _refuse_protected(folder, case, moves)
    real = Path(os.path.realpath(folder))
    real.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(real, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        if os.listdir(descriptor):  # noqa: PTH208 - a Path cannot be made of a descriptor
            raise CaseError(f"{folder} is not empty: each extraction needs a folder of its own")
        yield Target(descriptor)
    finally:
        os.close(descriptor)


def _refuse_protected(folder: Path, case: Case, moves: Moves) -> None:
    sources = list(case.sources.ever_scanned().values())
    moved = [after_moves(each, moves) for each in sources]
    within_sources = [
        new
        for old, new in moves
        if any(f"{old}/".startswith(f"{each.rstrip('/')}/") for each in sources)
    ]
    refuse_writing_inside(folder, sources + moved + within_sources)
    if lies_inside(folder, case.folder):
        raise CaseError(f"{folder} lies inside the case, which holds no copy of the evidence")
    for camera in case.cameras.all():
        names = (each.name for each in camera.record.references)
        for each in {Path(name).parent for name in names if name.startswith("/")}:
            if lies_inside(folder, after_moves(str(each), moves)):
                raise CaseError(f"{folder} lies inside {each}, among {camera.name}'s references")
