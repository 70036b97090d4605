"""A camera's fingerprint, and the file that keeps it."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict, dataclass, field
from typing import Any

import msgspec
import numpy as np

from prnu_core.errors import FingerprintError
from prnu_core.numerics.arrays import Pattern, shape_of
from prnu_core.numerics.shapes import Shape

FORMAT_VERSION = 2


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
    """What the paper's screens need. None if imported, or made from one reference."""
    unfiltered: "Fingerprint | None" = None
    """The estimate before a repeating pattern was removed, to tell which photos carry that."""
    identity: object = field(default_factory=object, init=False, repr=False)
    """Stands for this fingerprint in caches, without keeping its pattern alive."""

    @property
    def shape(self) -> Shape:
        """The sensor's frame: rows, then columns."""
        return shape_of(self.pattern)

    @property
    def nbytes(self) -> int:
        return self.pattern.nbytes + (self.unfiltered.nbytes if self.unfiltered else 0)

    def to_bytes(self) -> bytes:
        """An .npz of the patterns and of `header`, which holds JSON. Equal for equal ones."""
        training = asdict(self.training) if self.training else None
        header = {"format": FORMAT_VERSION, "step": self.step, "training": training}
        patterns: dict[str, Any] = {"pattern": self.pattern}
        if self.unfiltered:
            header["unfiltered_step"] = self.unfiltered.step
            patterns["unfiltered"] = self.unfiltered.pattern
        file = io.BytesIO()
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **patterns)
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
                training = header["training"] and msgspec.convert(header["training"], Training)
                unfiltered = None
                if "unfiltered_step" in header:
                    unfiltered = cls(arrays["unfiltered"], header["unfiltered_step"])
                return cls(arrays["pattern"], header["step"], training, unfiltered)
        except (KeyError, ValueError, OSError, zipfile.BadZipFile, zlib.error) as error:
            raise FingerprintError(f"not a camsift fingerprint, or damaged: {error}") from error
