"""Fingerprints from the Redis cache, with a bounded copy in each process."""

import hashlib
from collections.abc import Callable
from dataclasses import replace

from cachetools import LRUCache

from prnu_core.errors import CamsiftError
from prnu_core.fingerprint import Fingerprint, from_store

_SHARE_FOR_PARTS = 0.2  # beside the fingerprints' own bound


class FingerprintGoneError(CamsiftError):
    """The producer will publish it again."""


class FingerprintCache:
    def __init__(self, fetch: Callable[[str], bytes | None], max_bytes: int) -> None:
        """`fetch` gives a fingerprint's file, or one of its parts, by its digest."""
        self._fetch = fetch
        for_parts = int(max_bytes * _SHARE_FOR_PARTS)
        self._kept: LRUCache[str, Fingerprint] = LRUCache(max_bytes, getsizeof=_weight)
        self._parts: LRUCache[str, bytes] = LRUCache(for_parts, getsizeof=len)

    def get(self, digest: str, models: tuple[str, ...] = ()) -> Fingerprint:
        """`models` are the references', which the file of an earlier format does not name."""
        if (kept := self._kept.get(digest)) is not None:
            return kept
        fingerprint = from_store(self._read(digest), self._read_part)
        fingerprint = replace(fingerprint, models=fingerprint.models or models)
        if _weight(fingerprint) <= self._kept.maxsize:
            self._kept[digest] = fingerprint
        return fingerprint

    def _read_part(self, digest: str) -> bytes:
        content = self._parts.get(digest) or self._read(digest)
        if len(content) <= self._parts.maxsize:
            self._parts[digest] = content
        return content

    def _read(self, digest: str) -> bytes:
        content = self._fetch(digest)
        if content is None or hashlib.sha256(content).hexdigest() != digest:
            raise FingerprintGoneError(f"the fingerprint {digest[:12]} is not in the cache")
        return content


def _weight(fingerprint: Fingerprint) -> int:
    return fingerprint.nbytes
