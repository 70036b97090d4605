"""S3 and MinIO buckets, read with ranged GETs."""

import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from typing import Any

from botocore.exceptions import (
    BotoCoreError,
    ClientError,
    CredentialRetrievalError,
    HTTPClientError,
)
from botocore.exceptions import ConnectionError as NoConnectionError
from botocore.parsers import ResponseParserError

from infra.errors import ChangedError, DeniedError, MissingError, StoreError, UnreachableError
from infra.evidence.keys import Key
from infra.evidence.stores.base import Batch, Entry, Gap, Traffic
from infra.evidence.stores.s3_client import connect
from infra.evidence.times import (
    MODIFIED,
    SECOND,
    Times,
    as_times,
)

_SCHEME = "s3://"
_CREDENTIALS = "check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
_OF_THE_STORE = {
    "NoSuchBucket": "there is no such bucket",
    "InvalidAccessKeyId": f"the access key is unknown; {_CREDENTIALS}",
    "SignatureDoesNotMatch": f"the secret key is wrong; {_CREDENTIALS}",
    "ExpiredToken": "the session token has expired",
    "InvalidToken": "the session token is not valid",
    "InvalidTokenId": "the session token is not valid",
    "TokenRefreshRequired": "the session token has expired",
    "RequestTimeTooSkewed": "this machine's clock is wrong",
    "AuthorizationHeaderMalformed": "the region is wrong; set AWS_REGION",
    "PermanentRedirect": "the bucket is in another region; set AWS_REGION",
    "RequestTimeout": "the request timed out",
}
_REFUSALS = (400, 403, 405)
_RECONNECT_SECONDS = 1.0
_MOST_SKIPPED = 1 << 26
_PIECE = 1 << 20
_PAGE = 1000

Waiting = Callable[[], AbstractContextManager[object]]


class S3Store:
    def __init__(self, traffic: Traffic, waiting: Waiting) -> None:
        """`waiting` is entered around each GET, so that other threads can have the core."""
        self._client, self._connected = connect(), time.monotonic()
        self._traffic = traffic
        self._waiting = waiting

    def resolve(self, source: str, *, may_be_empty: bool = False) -> str:
        bucket, prefix = _split(source)
        uri = f"{_SCHEME}{bucket}/{prefix}".rstrip("/")
        if next(self.list(uri), None) is None and prefix and not may_be_empty:
            raise MissingError(f"cannot read {source}: there is no such key or prefix")
        return uri

    def list(self, source: str) -> Iterator[Entry]:
        """All the objects under that name as under a folder, and the object of that name.

        A policy may allow only one of the two.
        """
        bucket, prefix = _split(source)
        refusal = None
        try:
            yield from self._list_folder(source, bucket, prefix and prefix + "/")
        except DeniedError as error:
            refusal = UnreachableError(f"{error}; {_CREDENTIALS}")
        with suppress(MissingError, DeniedError):
            if prefix:
                yield self.look_up(source)
                refusal = None
        if refusal:
            raise refusal

    def sweep(self, source: str) -> Iterator[Batch]:
        """With no digests: parsing a page costs far more than finding its keys in the ledger."""
        entries = self.list(source)
        while page := [*itertools.islice(entries, _PAGE)]:
            yield Batch.of(page)

    def changes(self, source: str) -> Iterator[Batch | Gap]:
        from infra.evidence.stores.s3_changes import bucket_changes  # only a watch needs `minio`

        bucket, prefix = _split(source)
        return bucket_changes(
            bucket, prefix, lambda name: self.look_up(f"{_SCHEME}{bucket}/{name}")
        )

    def look_up(self, uri: str) -> Entry:
        found = self._head(uri)
        return _entry(uri, found.get("ContentLength"), found.get("ETag"))

    def times(self, uri: str) -> Times:
        uploaded = self._head(uri).get("LastModified")
        return as_times({MODIFIED: uploaded and round(uploaded.timestamp()) * SECOND})

    def open(self, key: Key) -> "_Object":
        return _Object(self, key)

    def read_ahead(self, size: int) -> int:
        """Room for EXIF, and about what the screen needs to clear every second foreign photo."""
        return min(size // 9 + (1 << 15), 1 << 20)

    def fetch(self, key: Key, offset: int, length: int) -> bytes:
        bucket, name = _split(key.uri)
        with self._waiting(), self._errors(key.uri):
            response = self._client.get_object(
                Bucket=bucket,
                Key=name,
                Range=f"bytes={offset}-{offset + length - 1}",
                IfMatch=f'"{key.version}"',
            )
            with closing(response["Body"]) as body:
                is_part = "ContentRange" in response
                content = body.read() if is_part else _cut_from_whole(body, key, offset, length)
        self._traffic.bytes_read += len(content) + (0 if is_part else offset)
        self._traffic.requests += 1
        # Not every server honours If-Match.
        if response.get("ETag", key.version).strip('"') != key.version or len(content) != length:
            raise ChangedError(f"{key.uri} was replaced while it was read")
        return content

    def _head(self, uri: str) -> Any:
        bucket, name = _split(uri)
        with self._errors(uri):
            return self._client.head_object(Bucket=bucket, Key=name)

    def _list_folder(self, source: str, bucket: str, prefix: str) -> Iterator[Entry]:
        with self._errors(source):
            pages = self._client.get_paginator("list_objects_v2").paginate(
                Bucket=bucket, Prefix=prefix
            )
            for each in (each for page in pages for each in page.get("Contents", ())):
                if each.get("Size") or not each["Key"].endswith("/"):
                    uri = f"{_SCHEME}{bucket}/{each['Key']}"
                    yield _entry(uri, each.get("Size"), each.get("ETag"))

    @contextmanager
    def _errors(self, uri: str) -> Iterator[None]:
        try:
            yield
        except ClientError as error:
            explained = _explain(error, uri)
            is_refused = isinstance(explained, UnreachableError) and not isinstance(
                explained, MissingError
            )
            if is_refused and time.monotonic() > self._connected + _RECONNECT_SECONDS:
                # The files that hold the credentials may have newer ones by now.
                self._client, self._connected = connect(), time.monotonic()
            raise explained from error
        except (NoConnectionError, HTTPClientError) as error:
            cause = error.kwargs.get("error") or error
            raise UnreachableError(f"cannot reach the S3 server for {uri}: {cause}") from error
        except CredentialRetrievalError as error:
            raise UnreachableError(f"cannot get credentials for {uri}: {error}") from error
        except (BotoCoreError, ResponseParserError, ValueError) as error:
            raise UnreachableError(f"cannot read {uri}: {str(error)[:200]}") from error


class _Object:
    def __init__(self, store: S3Store, key: Key) -> None:
        self.size = key.size
        self._store = store
        self._key = key

    def read(self, offset: int, length: int) -> bytes:
        length = min(length, self.size - offset)
        return self._store.fetch(self._key, offset, length) if length > 0 else b""

    def confirm_unchanged(self) -> None:
        """Every read has done so."""

    def close(self) -> None:
        """No connection is held between reads."""


def _cut_from_whole(body: Any, key: Key, offset: int, length: int) -> bytes:
    """For a server that ignores Range."""
    if offset > _MOST_SKIPPED:
        raise StoreError(
            f"cannot read {key.uri}: it is large, and its server ignores Range requests"
        )
    content = bytearray()
    while len(content) < offset + length and (
        piece := body.read(min(offset + length - len(content), _PIECE))
    ):
        content += piece
    return bytes(content[offset:])


def _explain(error: Any, uri: str) -> StoreError:
    """Whether the fault is this object's, or the whole store's."""
    code, message = (error.response["Error"].get(each) or "" for each in ("Code", "Message"))
    status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    if error.operation_name.startswith("AssumeRole"):
        return UnreachableError(f"cannot assume the profile's role_arn for {uri}: {code}")
    if code in _OF_THE_STORE:
        return UnreachableError(f"cannot read {uri}: {_OF_THE_STORE[code]}")
    if status in (412, 416):
        return ChangedError(f"{uri} was replaced after it was listed")
    if status == 404:
        return MissingError(f"cannot read {uri}: there is no such key")
    if code == "InvalidObjectState":
        return StoreError(f"cannot read {uri}: it is archived, and must be restored first")
    if status in _REFUSALS:
        why = "access is denied" if status == 403 else f"the server refuses it ({message[:160]})"
        return DeniedError(f"cannot read {uri}: {why}")
    return UnreachableError(f"cannot read {uri}: the server answers {code} {message[:160]}")


def _entry(uri: str, size: int | None, etag: str | None) -> Entry:
    return Entry(Key(uri, size or 0, (etag or "").strip('"')))


def _split(uri: str) -> tuple[str, str]:
    bucket, _, name = uri.removeprefix(_SCHEME).partition("/")
    return bucket, name
