"""The store that a URI belongs to."""

from contextlib import nullcontext
from functools import cached_property
from typing import TYPE_CHECKING

from infra.errors import UnreachableError
from infra.evidence.stores.base import Store, Traffic
from infra.evidence.stores.folder import FolderStore

if TYPE_CHECKING:
    from infra.evidence.stores.s3 import Waiting


def is_remote(uri: str) -> bool:
    return uri.startswith("s3://")


class Stores:
    """One for each process, made after any fork."""

    def __init__(self, waiting: "Waiting" = nullcontext) -> None:
        self.traffic = Traffic()
        self._waiting = waiting
        self._folders = FolderStore(self.traffic)

    def of(self, uri: str) -> Store:
        if is_remote(uri):
            return self._buckets
        if not uri.startswith("/") and "://" in uri:
            scheme = uri.partition("://")[0]
            raise UnreachableError(
                f"{scheme}:// is not supported: give a path or s3://bucket/prefix"
            )
        return self._folders

    @cached_property
    def _buckets(self) -> Store:
        from infra.evidence.stores.s3 import S3Store  # slow to import, and most scans never need it

        return S3Store(self.traffic, self._waiting)
