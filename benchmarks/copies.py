"""What the copies of a matching photo cost a scan, beside as many distinct matches."""

from pathlib import Path

from benchmarks.meter import show
from benchmarks.releases import Release
from tests.support import photos
from tests.support.studio import write

_FILES = 1000
_CAMERA = "nikon_d70_0"


def measure(work):
    """The distinct ones are one photo with different bytes after its end, so all cost the same."""
    release = Release("now", Path(__file__).parents[1], work / "copies")
    warm_up, photo = (path.read_bytes() for path in photos.evidence(_CAMERA)[:2])
    kinds = {"distinct matches": lambda n: photo + bytes(n), "copies of one": lambda _: photo}
    case, _ = release.enrol(photos.PHOTOS / "references" / _CAMERA)
    seconds = []
    with release.scanner() as for_one_more:
        for name, content in kinds.items():
            folder = write(release.work / name, {"warm-up/a.jpg": warm_up})
            for number in range(_FILES):
                write(folder, {f"timed/{number}.jpg": content(number)})
            seconds.append(_FILES * for_one_more(folder, case))
            show(f"{_FILES:,} {name}", f"{seconds[-1]:.1f} s", f"{seconds[-1] / seconds[0]:.3f}")
