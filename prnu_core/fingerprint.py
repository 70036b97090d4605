"""A camera's fingerprint, and the file that keeps it."""

import io
import json
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import msgspec
import numpy as np

from prnu_core.errors import FingerprintError
from prnu_core.numerics.arrays import Pattern, shape_of
from prnu_core.numerics.shapes import Shape
from prnu_core.parts import Part, Parts

FORMAT_VERSION = 3

_ESTIMATES = ("unfiltered", "plain")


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
    scenes: Pattern | None = None
    """The references' coarse outlines, to notice a photo or a clip of the same still scene."""
    parts: Parts | None = None
    """None if it has one reference, was imported, or is of an older format."""
    models: tuple[str, ...] = ()
    """The camera models that the references' EXIF names."""
    encoders: dict[str, str] = field(default_factory=dict)
    """The maker that the references name, by the digest of each of their encoders."""
    references_share_pattern: bool = False
    """Whether most references carry the pattern that repeats, or may, as in an imported one."""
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
        return self.pattern.nbytes + sum(each.nbytes for each in self._estimates().values())

    def to_bytes(self) -> bytes:
        """An .npz of the patterns and of `header`, which holds JSON. Equal for equal ones."""
        return self._pack(part_contents(self))

    @classmethod
    def from_bytes(cls, content: bytes) -> "Fingerprint":
        """Read what `to_bytes` wrote, in this release or an earlier one."""
        return cls._unpack(content, None)

    def _pack(self, parts: dict[str, bytes]) -> bytes:
        estimates = self._estimates()
        header = {"format": FORMAT_VERSION, **self._header()}
        header |= {name: each._header() for name, each in estimates.items()}
        header["references_share_pattern"] = self.references_share_pattern
        header |= {"models": self.models, "encoders": self.encoders}
        header["parts"] = self.parts and self.parts.listed
        arrays: dict[str, Any] = {name: each.pattern for name, each in estimates.items()}
        arrays |= {digest: np.frombuffer(content, np.uint8) for digest, content in parts.items()}
        if self.scenes is not None:
            arrays["scenes"] = self.scenes
        file = io.BytesIO()
        text = np.frombuffer(json.dumps(msgspec.to_builtins(header)).encode(), np.uint8)
        np.savez(file, header=text, pattern=self.pattern, **arrays)
        return file.getvalue()

    @classmethod
    def _unpack(cls, content: bytes, read_part: Callable[[str], bytes] | None) -> "Fingerprint":
        try:
            with np.lib.npyio.NpzFile(io.BytesIO(content), allow_pickle=False) as arrays:
                header = json.loads(arrays["header"].tobytes())
                if header["format"] > FORMAT_VERSION:
                    raise FingerprintError(
                        f"the fingerprint has format {header['format']}, and this camsift reads"
                        f" up to {FORMAT_VERSION}: upgrade camsift"
                    )
                estimates = {
                    name: cls._of(arrays[name], header[name])
                    for name in _ESTIMATES
                    if name in header
                }
                listed = msgspec.convert(header.get("parts") or (), tuple[Part, ...])
                if read_part is None and all(each.digest in arrays for each in listed):
                    kept = {each.digest: arrays[each.digest].tobytes() for each in listed}
                    read_part = kept.__getitem__
                return replace(
                    cls._of(arrays["pattern"], header),
                    unfiltered=estimates.get("unfiltered"),
                    plain=estimates.get("plain"),
                    scenes=arrays.get("scenes"),
                    parts=Parts(listed, read_part) if listed and read_part else None,
                    references_share_pattern=header.get("references_share_pattern", False),
                    models=tuple(header.get("models", ())),
                    encoders=header.get("encoders", {}),
                )
        except (KeyError, ValueError, OSError, zipfile.BadZipFile, zlib.error) as error:
            raise FingerprintError(f"not a camsift fingerprint, or damaged: {error}") from error

    @classmethod
    def _of(cls, pattern: Pattern, header: dict[str, Any]) -> "Fingerprint":
        training = header["training"] and msgspec.convert(header["training"], Training)
        return cls(pattern, header["step"], training)

    def _header(self) -> dict[str, Any]:
        return {"step": self.step, "training": asdict(self.training) if self.training else None}

    def _estimates(self) -> dict[str, "Fingerprint"]:
        return {name: each for name in _ESTIMATES if (each := getattr(self, name))}


def part_contents(fingerprint: Fingerprint) -> dict[str, bytes]:
    """The packed noise of each of its parts, by digest."""
    parts = fingerprint.parts
    return {each.digest: parts.read(each.digest) for each in parts.listed} if parts else {}


def without_parts(fingerprint: Fingerprint) -> bytes:
    """The file for a store that keeps the parts beside it, so that a screen need not load them."""
    return fingerprint._pack({})


def from_store(content: bytes, read_part: Callable[[str], bytes]) -> Fingerprint:
    """The inverse of `without_parts`. `read_part` is called only when a part is needed."""
    return Fingerprint._unpack(content, read_part)
