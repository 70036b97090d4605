"""Have the C library reuse the memory of large arrays.

By default it returns each to the system, which must then clear as much for the next. That takes a
sixth of the time of enrolment.
"""

import ctypes
import platform

# The settings of glibc's mallopt(3).
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
_LARGEST_REUSED = 128 << 20
_MOST_KEPT_FREE = 256 << 20


def reuse_freed_memory() -> None:
    """For the whole process."""
    share_among_threads()  # a thread's own arena holds no large array
    _set(_MMAP_THRESHOLD, _LARGEST_REUSED)
    _set(_TRIM_THRESHOLD, _MOST_KEPT_FREE)


def share_among_threads() -> None:
    """Otherwise each thread keeps the most that it ever needed."""
    _set(_ARENA_MAX, 1)


def _set(setting: int, value: int) -> None:
    """Other C libraries are left as they are."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(setting, value)
