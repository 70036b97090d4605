"""The hashes that forensic tools exchange."""

import hashlib
from collections.abc import Callable, Sequence

from infra.evidence.findings import Hashes
from prnu_core.decoding.bytesource import ByteSource

_CHUNK = 1 << 22


def hash_content(source: ByteSource, on_progress: Callable[[], None] = lambda: None) -> Hashes:
    return Hashes(*digests(source, ("sha256", "sha1", "md5"), on_progress))


def digests(source: ByteSource, names: Sequence[str], on_progress: Callable[[], None]) -> list[str]:
    hashes = [hashlib.new(name, usedforsecurity=False) for name in names]
    for offset in range(0, source.size, _CHUNK):
        chunk = source.read(offset, _CHUNK)
        for each in hashes:
            each.update(chunk)
        on_progress()
    return [each.hexdigest() for each in hashes]
