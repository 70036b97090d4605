"""A camera's fingerprint, and the file that keeps it."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import msgspec
import numpy as np

from prnu_core.errors import FingerprintError
from prnu_core.numerics.arrays import Pattern, shape_of
from prnu_core.numerics.shapes import Shape

FORMAT_VERSION = 2

_PARTS = ("unfiltered", "plain")


@dataclass(frozen=True)
class Training:
    """For the paper's screens: μ(v) and σ²(v) at the centres of the bins of v, and over all."""

    subset_size: int
    v: tuple[float, ...]
    means: tuple[float, ...]
    variances: tuple[float, ...]
    fixed_mean: float
    fixed_variance: float


@dataclass(frozen=True, eq=False)
class Fingerprint:
    pattern: Pattern
    step: float
    """The PRNU k̂ is `pattern` × `step`."""
    training: Training | None = None
    """What the paper's screens need, if this is a plain estimate from several references."""
    unfiltered: "Fingerprint | None" = None
    """The estimate before a repeating pattern was removed, to tell which photos carry that."""
    plain: "Fingerprint | None" = None
    """The paper's estimate from the same references. None if this is one, or was imported."""
    drifts: bool = False
    """Whether the screen must expect regions to lie a few pixels off."""
    scenes: Pattern | None = None
    """The references' coarse outlines, to notice a photo or a clip of the same still scene."""
    identity: object = field(default_factory=object, init=False, repr=False)
    """Stands for this fingerprint in caches, without keeping its pattern alive."""

    @property
    def shape(self) -> Shape:
        """The sensor's frame: rows, then columns."""
        return shape_of(self.pattern)

    @property
    def as_plain(self) -> "Fingerprint":
        """For the paper's screens and the classic PCE."""
        return self.plain or self

    @property
    def nbytes(self) -> int:
        return self.pattern.nbytes + sum(part.nbytes for part in self._parts().values())

    def to_bytes(self) -> bytes:
        """An .npz of the patterns and of `header`, which holds JSON. Equal for equal ones."""
        parts = self._parts()
        header = {"format": FORMAT_VERSION, **self._header(), "drifts": self.drifts}
        header |= {name: part._header() for name, part in parts.items()}
        arrays: dict[str, Any] = {name: part.pattern for name, part in parts.items()}
        if self.scenes is not None:
            arrays["scenes"] = self.scenes
        file = io.BytesIO()
        text = np.frombuffer(json.dumps(header).encode(), np.uint8)
        np.savez(file, header=text, pattern=self.pattern, **arrays)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Fingerprint":
        """Read what `to_bytes` wrote, in this release or an earlier one."""
        try:
            with np.lib.npyio.NpzFile(io.BytesIO(content), allow_pickle=False) as arrays:
                header = json.loads(arrays["header"].tobytes())
                if header["format"] > FORMAT_VERSION:
                    raise FingerprintError(
                        f"the fingerprint has format {header['format']}, and this camsift reads"
                        f" up to {FORMAT_VERSION}: upgrade camsift"
                    )
                parts = {
                    name: cls._of(arrays[name], header[name]) for name in _PARTS if name in header
                }
                whole = cls._of(arrays["pattern"], header)
                return replace(
                    whole,
                    unfiltered=parts.get("unfiltered"),
                    plain=parts.get("plain"),
                    drifts=header.get("drifts", False),
                    scenes=arrays.get("scenes"),
                )
        except (KeyError, ValueError, OSError, zipfile.BadZipFile, zlib.error) as error:
            raise FingerprintError(f"not a camsift fingerprint, or damaged: {error}") from error

    @classmethod
    def _of(cls, pattern: Pattern, header: dict[str, Any]) -> "Fingerprint":
        training = header["training"] and msgspec.convert(header["training"], Training)
        return cls(pattern, header["step"], training)

    def _header(self) -> dict[str, Any]:
        return {"step": self.step, "training": asdict(self.training) if self.training else None}

    def _parts(self) -> dict[str, "Fingerprint"]:
        return {name: part for name in _PARTS if (part := getattr(self, name))}
