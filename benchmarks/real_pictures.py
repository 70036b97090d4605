"""Real phones' files: which are called damaged, and what is found inside them."""

from collections import Counter

from benchmarks.meter import show
from prnu_core.decoding.inner import Search
from prnu_core.errors import CamsiftError, IsClipError, NotAnImageError
from tests.support import photos


def report(folder):
    counts = Counter()
    for path in sorted(each for each in folder.rglob("*") if each.is_file()):
        try:
            picture = photos.picture(path.read_bytes())
            picture.look_for_damage()
            damage = picture.luma is not None and picture.damage
        except (NotAnImageError, IsClipError):
            continue
        except CamsiftError as error:
            show(path.name, error)
            continue
        counts[damage or "intact"] += 1
        indexed, whole = (picture.inner_files(each) for each in (Search.INDEXES, Search.WHOLE))
        if damage or whole:
            names = (" ".join(each.name for each in found) or "-" for found in (indexed, whole))
            show(path.name, damage or "intact", *names)
    show("Pictures", *(f"{count} {state}" for state, count in counts.items()))
