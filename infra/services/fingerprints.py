"""Fingerprints from the Redis cache, with a bounded copy in each process."""

import hashlib
from collections.abc import Callable

from cachetools import LRUCache

from prnu_core.errors import CamsiftError
from prnu_core.fingerprint import Fingerprint


class FingerprintGoneError(CamsiftError):
    """The producer will publish it again."""


class FingerprintCache:
    def __init__(self, fetch: Callable[[str], bytes | None], max_bytes: int) -> None:
        self._fetch = fetch
        self._kept: LRUCache[str, Fingerprint] = LRUCache(max_bytes, getsizeof=_weight)

    def get(self, digest: str) -> Fingerprint:
        if (kept := self._kept.get(digest)) is not None:
            return kept
        content = self._fetch(digest)
        if content is None or hashlib.sha256(content).hexdigest() != digest:
            raise FingerprintGoneError(f"the fingerprint {digest[:12]} is not in the cache")
        fingerprint = Fingerprint.from_bytes(content)
        if _weight(fingerprint) <= self._kept.maxsize:
            self._kept[digest] = fingerprint
        return fingerprint


def _weight(fingerprint: Fingerprint) -> int:
    return fingerprint.nbytes
