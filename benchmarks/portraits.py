"""Real portrait-mode photos among the references, as they were shot and with no metadata."""

import tempfile
from collections import Counter, defaultdict
from multiprocessing import Pool
from pathlib import Path

import pillow_heif
from PIL import Image, ImageOps

import prnu_core
from benchmarks import groups
from benchmarks.meter import run, show
from benchmarks.phones import evidence, portraits
from tests.support import photos

_FEWEST_ORDINARY = 3


def _strip(path, folder):
    """As an editor saves a copy: upright, and with no metadata."""
    pillow_heif.register_heif_opener()
    with Image.open(path) as image:
        copy = folder / f"{path.parent.name}-{path.stem}.jpg"
        ImageOps.exif_transpose(image).convert("RGB").save(copy, quality=92, exif=b"", xmp=b"")
    return copy


def _mixes(ordinary, blurred):
    """With one portrait, two, as many as ordinary photos, all that there are, and those alone."""
    half = min(len(ordinary) // 2, len(blurred))
    mixes = [(ordinary, blurred[:1]), (ordinary, blurred[:2]), (ordinary[:half], blurred[:half])]
    mixes = [*mixes, (ordinary[:_FEWEST_ORDINARY], blurred)] if ordinary else [([], blurred[:1])]
    return dict.fromkeys((tuple(a), tuple(b)) for a, b in [*mixes, ([], blurred)])


def _trial(task):
    name, ordinary, blurred, tested = task
    title = f"{name}: {len(ordinary)} ordinary and {len(blurred)} portraits"
    try:
        made = prnu_core.enrol([*ordinary, *blurred])
    except prnu_core.CamsiftError as error:
        return title, f"refused: {str(error)[:70]}"
    counts = Counter({"portraits kept": sum(str(each) not in made.left_out for each in blurred)})
    for path, truth in tested.items():
        test = photos.examination(path.read_bytes())
        if path not in blurred and test.screen([made.fingerprint]).tests[0]:
            verdict = test.judge(made.fingerprint, test.correlate(made.fingerprint)).verdict
            counts[f"{'own' if truth == name else 'FOREIGN'} {verdict}"] += 1
    return title, ", ".join(f"{what} {count}" for what, count in sorted(counts.items()))


def _report_on(references, blurred, ordinary):
    """Each of the three gives the camera of each of its files."""
    own = defaultdict(lambda: ([], []))
    for kind, files in enumerate((references, blurred)):
        for path, name in sorted(files.items()):
            own[name][kind].append(path)
    tasks = [
        (name, *mix, {path: truth for path, truth in blurred.items() if truth != name})
        for name, files in sorted(own.items())
        for mix in _mixes(*files)
    ]
    with Pool() as pool:
        for row in pool.imap(_trial, tasks):
            show(*row)
    truth = {str(path): name for path, name in (references | blurred | ordinary).items()}
    with tempfile.TemporaryDirectory() as case:
        run("group", *sorted({Path(path).parent for path in truth}), "--case", case)
        grouped, count, mixed = groups.outcome(Path(case), truth)
    show(f"{grouped.total()} of {len(truth)} grouped", f"{count} groups", f"mixed: {mixed}")


def report(sets):
    for folder in filter(portraits, sets):
        references = {path: path.parent.name for path in folder.glob("references/*/*")}
        roles = (references, portraits(folder), evidence(folder))
        show(folder.name, "as shot")
        _report_on(*roles)
        show(folder.name, "saved again with no metadata")
        with tempfile.TemporaryDirectory() as copies, Pool() as pool:
            stripped = [pool.starmap(_strip, [(path, Path(copies)) for path in r]) for r in roles]
            pairs = zip(stripped, roles, strict=True)
            _report_on(*(dict(zip(paths, role.values(), strict=True)) for paths, role in pairs))
