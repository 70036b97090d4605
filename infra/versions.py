"""The versions of all that a result depends on."""

import platform

VERSION = "0.3.0"

_LIBRARIES = (
    "numpy",
    "scipy",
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
    "celery",
)


def versions() -> dict[str, str]:
    from importlib import metadata  # slow to import, and only a scan records these

    found = {"camsift": VERSION, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found | {"platform": f"{platform.system()} {platform.machine()}"}
