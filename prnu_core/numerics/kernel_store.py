"""Where compiled kernels are kept. Asking that does not load the compiler."""

import fcntl
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from llvmlite import binding

_PACKAGE = Path(__file__).parents[1]
_COMPILES = re.compile(rb"kernel|numba")
_SETTINGS = ("CAMSIFT_LANES", "NUMBA_BOUNDSCHECK", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")


def read(name: str) -> bytes | None:
    """From any of the folders, so that what was compiled ahead serves a read-only installation."""
    for folder in _folders():
        with suppress(OSError):
            return (folder / name).read_bytes()
    return None


def write(name: str, content: bytes) -> None:
    """Whole or not at all. A full disk only means that it is compiled again."""
    if folder := writable_folder():
        unfinished = folder / f"{name}.{os.getpid()}"
        try:
            unfinished.write_bytes(content)
            unfinished.replace(folder / name)
        except OSError:
            unfinished.unlink(missing_ok=True)


@contextmanager
def claimed(name: str) -> Iterator[None]:
    """Wait for any other process that is making this entry, so that it is not made twice."""
    folder, handle = writable_folder(), None
    with suppress(OSError):
        if folder:
            handle = os.open(folder / f"{name}.lock", os.O_CREAT | os.O_RDWR, 0o666)
            fcntl.flock(handle, fcntl.LOCK_EX)
    try:
        yield
    finally:
        if handle is not None:
            os.close(handle)


@cache
def writable_folder() -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def _folders() -> list[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR") or _PACKAGE / "__pycache__"
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    bases = [Path(chosen), *([users / "camsift"] if users.is_absolute() else [])]
    return [base / f"kernels-{_version()}" for base in bases]


def _version() -> str:
    """Of all that a kernel's machine code depends on, but for its own file.

    A kernel takes kernels and constants from other files only in `numerics`, `noise` and `limits`.
    """
    shared = sorted([*_PACKAGE.glob("numerics/**/*.py"), *_PACKAGE.glob("noise/*.py")])
    sources = [text for text in map(Path.read_bytes, shared) if _COMPILES.search(text)]
    facts = [sys.version, *map(version, ("numba", "llvmlite", "numpy")), *map(os.getenv, _SETTINGS)]
    with suppress(RuntimeError):  # not every system tells its processor's features
        facts += [binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()]
    parts = [*sources, (_PACKAGE / "limits.py").read_bytes(), repr(facts).encode()]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
