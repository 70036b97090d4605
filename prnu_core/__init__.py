"""Camera identification by sensor noise (PRNU). The names in `__all__` are the public API."""

import importlib
from typing import TYPE_CHECKING, Any

from prnu_core.errors import CamsiftError

if TYPE_CHECKING:
    from prnu_core.api import enrol, full_test, screen
    from prnu_core.fingerprint import Fingerprint

__all__ = ["CamsiftError", "Fingerprint", "enrol", "full_test", "screen"]


def __getattr__(name: str) -> Any:
    # numba takes longer to import than most commands take to run.
    if name in __all__:
        return getattr(importlib.import_module("prnu_core.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
