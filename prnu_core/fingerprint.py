"""A camera's fingerprint, and the file that keeps it."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict, dataclass, field

import msgspec
import numpy as np

from prnu_core.arrays import Pattern, shape_of
from prnu_core.errors import FingerprintError
from prnu_core.geometry import Shape
from prnu_core.paper.models import Training

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Fingerprint:
    pattern: Pattern
    step: float
    """The PRNU k̂ is `pattern` × `step`."""
    training: Training | None = None
    """What the paper's screens need. None if imported, or made from one reference."""
    identity: object = field(default_factory=object, init=False, repr=False)
    """Stands for this fingerprint in caches, without keeping its pattern alive."""

    @property
    def shape(self) -> Shape:
        """The sensor's frame: rows, then columns."""
        return shape_of(self.pattern)

    def to_bytes(self) -> bytes:
        """An .npz of the arrays `pattern` and `header`, which holds JSON. Equal for equal ones."""
        training = asdict(self.training) if self.training else None
        header = json.dumps({"format": FORMAT_VERSION, "step": self.step, "training": training})
        file = io.BytesIO()
        np.savez(file, header=np.frombuffer(header.encode(), np.uint8), pattern=self.pattern)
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
                return cls(arrays["pattern"], header["step"], training)
        except (KeyError, ValueError, OSError, zipfile.BadZipFile, zlib.error) as error:
            raise FingerprintError(f"not a camsift fingerprint, or damaged: {error}") from error
