"""Settings that come from the environment, and so reach embedded workers too."""

import os
from pathlib import Path

from prnu_core.errors import SettingError

DEFAULT_CACHE_MB = 2048


def ca_file() -> str | None:
    """A private certificate authority for rediss:// and https://."""
    path = os.environ.get("CAMSIFT_CA_FILE") or None
    if path and not Path(path).is_file():
        raise SettingError(f"CAMSIFT_CA_FILE names {path}, which is not a file")
    return path


def core_count() -> int:
    """The cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
