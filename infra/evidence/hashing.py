"""The hashes that forensic tools exchange."""

import hashlib
from collections.abc import Callable

from infra.evidence.findings import Hashes
from prnu_core.decoding.bytesource import ByteSource

_CHUNK = 1 << 22


def hash_content(source: ByteSource, on_progress: Callable[[], None] = lambda: None) -> Hashes:
    digests = [hashlib.new(name, usedforsecurity=False) for name in ("sha256", "sha1", "md5")]
    for offset in range(0, source.size, _CHUNK):
        chunk = source.read(offset, _CHUNK)
        for digest in digests:
            digest.update(chunk)
        on_progress()
    return Hashes(*(digest.hexdigest() for digest in digests))
