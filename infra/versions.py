"""The versions of all that a result depends on."""

import platform

VERSION = "0.4.0"
READERS_VERSION = 2
"""Raised when files that gave no picture before could give one. Scans then read those again."""

_LIBRARIES = (
    "numpy",
    "scipy",
    "ducc0",
    "numba",
    "pywavelets",
    "pillow",
    "pillow-heif",
    "av",
    "simplejpeg",
    "rawpy",
    "imagecodecs",
    "tifffile",
    "pikepdf",
    "libarchive-c",
    "pytsk3",
    "libewf-python",
    "libvshadow-python",
    "libpff-python",
    "celery",
)


def versions() -> dict[str, str]:
    from importlib import metadata  # slow to import, and only a scan records these

    found = {
        "camsift": VERSION,
        "readers": str(READERS_VERSION),
        "python": platform.python_version(),
    }
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found | {"platform": f"{platform.system()} {platform.machine()}"}
