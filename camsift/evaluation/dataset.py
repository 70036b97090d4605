"""Photos with known cameras, and their seeded splits into references and tests."""

import random
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from camsift.evaluation.truth import DatasetError, fold, read_truth
from prnu_core.decoding.formats import is_picture
from prnu_core.decoding.signatures import HEAD_BYTES

_MOST_REFERENCES = 50  # as in the paper


@dataclass(frozen=True)
class Split:
    references: dict[str, list[Path]]
    tests: dict[Path, str]
    """Each photo's true camera."""


@dataclass(frozen=True)
class Dataset:
    pools: dict[str, list[Path]]
    """For each camera, the photos that references are drawn from."""
    evidence: dict[Path, str] | None = None
    """The tests, if they are given. Otherwise they are whatever was not drawn."""
    truth: Path | None = None
    """The table that gave the tests their cameras."""

    @classmethod
    def from_folder(cls, folder: Path) -> "Dataset":
        parts = (folder / "references", folder / "evidence", folder / "truth.csv")
        return cls.from_truth(*parts) if all(map(Path.exists, parts)) else cls(_cameras(folder))

    @classmethod
    def from_truth(cls, references: Path, evidence: Path, truth: Path) -> "Dataset":
        """A camera that has no references counts as foreign to all."""
        pools = _cameras(references)
        cameras = {fold(name): name for name in pools}
        photos = _photos(evidence)
        by_name = defaultdict(set)
        for photo in photos:
            for name in (photo.name, photo.relative_to(evidence), photo.absolute()):
                by_name[fold(str(name))].add(photo)
        tests: dict[Path, str] = {}
        for row in read_truth(truth):
            named = (
                by_name[fold(row.file)]
                or by_name[fold(row.file).removeprefix(f"{fold(evidence.name)}/")]
            )
            if len(named) != 1:
                problem = "names several photos" if named else "is no photo"
                raise DatasetError(f"{truth}, line {row.line}: {row.file} {problem} in {evidence}")
            camera = cameras.get(fold(row.camera), row.camera)
            if tests.setdefault(min(named), camera) != camera:
                raise DatasetError(f"{truth}, line {row.line}: {row.file} has two cameras")
        if unlisted := [photo for photo in photos if photo not in tests]:
            raise DatasetError(
                f"{truth} lacks {len(unlisted)} of the photos, such as {unlisted[0]}"
            )
        return cls(pools, dict(sorted(tests.items())), truth)

    def splits(self, count: int, *, seed: int, reference_count: int | None) -> list[Split]:
        if self.evidence is not None and reference_count is None:
            return [Split(self.pools, self.evidence)]
        generator = random.Random(seed)
        return [self._draw(generator, reference_count) for _ in range(count)]

    def _draw(self, generator: random.Random, reference_count: int | None) -> Split:
        references = {}
        others: dict[Path, str] = {}
        for camera, pool in self.pools.items():
            available = len(pool) - (self.evidence is None)
            wanted = reference_count or min(max(len(pool) // 2, 2), _MOST_REFERENCES)
            references[camera] = sorted(generator.sample(pool, min(wanted, available)))
            others |= {photo: camera for photo in pool if photo not in references[camera]}
        return Split(references, others if self.evidence is None else self.evidence)


def _cameras(folder: Path) -> dict[str, list[Path]]:
    pools = {each.name: _photos(each) for each in sorted(folder.iterdir()) if each.is_dir()}
    if not any(pools.values()):
        raise DatasetError(f"{folder} needs a subfolder of photos for each camera")
    return {name: pool for name, pool in pools.items() if pool}


def _photos(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise DatasetError(f"{folder} is not a folder")
    return [path for path in sorted(folder.rglob("*")) if path.is_file() and _is_image(path)]


def _is_image(path: Path) -> bool:
    with path.open("rb") as file:
        return is_picture(file.read(HEAD_BYTES))
