"""Hear of new objects through the `minio` package's ListenBucketNotification.

The package connects only once it is asked for an event, and connects again in silence when the
stream ends. A watch must know of both moments, since only a sweep finds what was uploaded while no
one listened. So the package gets a pool that carries one stream, and says when that opens and ends.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import urllib3
from minio.error import MinioException

from infra.errors import DeniedError, UnreachableError
from infra.evidence.stores.minio_client import connection_pool, may_be_minio, minio_client
from infra.evidence.stores.s3_client import read_settings

_FORBIDDEN = 403
_NOT_IMPLEMENTED = (405, 501)
_PIECE = 1 << 16
_LONGEST_LINE = 1 << 22


class NotOfferedError(Exception):
    """The server is no MinIO."""


@contextmanager
def listen(bucket: str, prefix: str) -> Iterator[Iterator[str]]:
    """The names of new objects. The server is listening by the time that the block starts."""
    settings = read_settings()
    if not may_be_minio(settings):
        raise NotOfferedError
    try:
        with (
            connection_pool(settings) as pool,
            minio_client(settings, _OneStream(pool)).listen_bucket_notification(
                bucket, prefix, events=("s3:ObjectCreated:*",)
            ) as events,
        ):
            with suppress(_HasOpened):
                next(events)
            yield (each["s3"]["object"]["key"] for event in events for each in event["Records"])
    except MinioException as error:
        raise UnreachableError(str(error)) from None


class _HasOpened(Exception):
    """It ends the first wait for an event, as soon as the server has accepted the request."""


class _OneStream(urllib3.PoolManager):
    def __init__(self, pool: urllib3.PoolManager) -> None:
        super().__init__()
        self._pool = pool
        self._stream: _Lines | None = None

    def urlopen(self, method: str, url: str, redirect: bool = True, **options: Any) -> Any:  # type: ignore[override]
        if self._stream and self._stream.closed:
            raise ConnectionError("the stream has ended")
        if self._stream:
            return self._stream
        response = self._pool.urlopen(method, url, redirect=False, **options)
        is_accepted = response.status == _Lines.status
        # Other servers ignore the query, and answer with a listing.
        is_listing = is_accepted and "xml" in response.headers.get("Content-Type", "")
        if is_listing or response.status in _NOT_IMPLEMENTED:
            response.close()
            raise NotOfferedError
        if response.status == _FORBIDDEN:
            response.close()
            raise DeniedError
        if not is_accepted:
            return response
        self._stream = _Lines(response)
        raise _HasOpened


class _Lines:
    """urllib3 would read each line a byte at a time, and MinIO drops a slow listener's events."""

    status = 200

    def __init__(self, response: urllib3.BaseHTTPResponse) -> None:
        self.closed = False
        self._response = response
        self._rest = b""

    def readline(self) -> bytes:
        while b"\n" not in self._rest:
            piece = self._response.read1(_PIECE)
            if not piece or len(self._rest) > _LONGEST_LINE:
                raise ConnectionError("the stream has ended")
            self._rest = (self._rest + piece).lstrip()  # spaces keep it alive
        line, _, self._rest = self._rest.partition(b"\n")
        return line

    def close(self) -> None:
        self.closed = True
        self._response.close()

    def release_conn(self) -> None:
        self._response.release_conn()
