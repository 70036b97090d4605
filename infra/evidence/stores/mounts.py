"""Tell whether other machines can write to a folder, which this kernel would not notice."""

import os
import re
from pathlib import Path

_SHARED = re.compile(r"nfs\d?|cifs|smb3|9p|virtiofs|vboxsf|ceph|afs|lustre|gpfs|beegfs|fuse(\..*)?")


def is_shared(folder: str, table: Path = Path("/proc/self/mounts")) -> bool:
    """Whether the folder lies on a network share, or has one mounted below it."""
    try:
        lines = [line.split(b" ") for line in table.read_bytes().splitlines()]
    except OSError:
        return True
    kinds = {Path(_unescape(point)): os.fsdecode(kind) for _, point, kind, *_ in lines}
    path = Path(folder)
    holding = [point for point in (path, *path.parents) if point in kinds][:1]
    below = [point for point in kinds if point.is_relative_to(path)]
    return any(_SHARED.fullmatch(kinds[point]) for point in holding + below)


def _unescape(point: bytes) -> str:
    return os.fsdecode(re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), point))
