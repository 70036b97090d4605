"""S3 and MinIO buckets, read with ranged GETs."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from minio import Minio
from minio.error import MinioException, S3Error
from urllib3.exceptions import HTTPError

from infra.errors import ChangedError, MissingError, StoreError, UnreachableError
from infra.evidence.keys import Key
from infra.evidence.stores.base import Entry, Traffic
from infra.evidence.stores.s3_client import connect

_SCHEME = "s3://"
_CREDENTIALS = "check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
_EXPLANATIONS = {
    "NoSuchBucket": "there is no such bucket",
    "AccessDenied": f"access is denied; {_CREDENTIALS}",
    "InvalidAccessKeyId": f"the access key is unknown; {_CREDENTIALS}",
    "SignatureDoesNotMatch": f"the secret key is wrong; {_CREDENTIALS}",
}

Waiting = Callable[[], AbstractContextManager[object]]


class S3Store:
    def __init__(self, traffic: Traffic, waiting: Waiting) -> None:
        """`waiting` is entered around each GET, so that other threads can have the core."""
        self._client = connect()
        self._traffic = traffic
        self._waiting = waiting

    def resolve(self, source: str, *, may_be_empty: bool = False) -> str:
        bucket, prefix = _split(source)
        uri = f"{_SCHEME}{bucket}/{prefix}".rstrip("/")
        if next(self.list(uri), None) is None and prefix and not may_be_empty:
            raise MissingError(f"cannot read {source}: there is no such key or prefix")
        return uri

    def list(self, source: str) -> Iterator[Entry]:
        """The object of that name, and all those under it as under a folder."""
        bucket, prefix = _split(source)
        with _errors(source):
            objects = self._client.list_objects(bucket, prefix and prefix + "/", recursive=True)
            if prefix:
                first = itertools.islice(self._client.list_objects(bucket, prefix), 1)
                exact = (each for each in first if each.object_name == prefix)
                objects = itertools.chain(objects, exact)
            for each in objects:
                if each.size or not each.is_dir:
                    yield _entry(f"{_SCHEME}{bucket}/{each.object_name}", each.size, each.etag)

    def look_up(self, uri: str) -> Entry:
        with _errors(uri):
            found = self._client.stat_object(*_split(uri))
        return _entry(uri, found.size, found.etag)

    def open(self, key: Key) -> "_Object":
        return _Object(self._client, key, self._traffic, self._waiting)

    def read_ahead(self, size: int) -> int:
        """Room for EXIF, and about what the screen needs to clear every second foreign photo."""
        return min(size // 9 + (1 << 15), 1 << 20)


class _Object:
    def __init__(self, client: Minio, key: Key, traffic: Traffic, waiting: Waiting) -> None:
        self.size = key.size
        self._client = client
        self._key = key
        self._traffic = traffic
        self._waiting = waiting

    def read(self, offset: int, length: int) -> bytes:
        length = min(length, self.size - offset)
        if length <= 0:
            return b""
        uri, etag = self._key.uri, self._key.version
        with self._waiting(), _errors(uri):
            response = self._client.get_object(
                *_split(uri), offset, length, request_headers={"If-Match": f'"{etag}"'}
            )
            try:
                content: bytes = response.read(decode_content=False)
            finally:
                response.release_conn()
        self._traffic.bytes_read += len(content)
        self._traffic.requests += 1
        # Not every server honours If-Match.
        if response.headers.get("ETag", etag).strip('"') != etag or len(content) != length:
            raise ChangedError(f"{uri} was replaced while it was read")
        return content

    def confirm_unchanged(self) -> None:
        """Every read has done so."""

    def close(self) -> None:
        """No connection is held between reads."""


def _entry(uri: str, size: int | None, etag: str | None) -> Entry:
    return Entry(Key(uri, size or 0, (etag or "").strip('"')))


def _split(uri: str) -> tuple[str, str]:
    bucket, _, name = uri.removeprefix(_SCHEME).partition("/")
    return bucket, name


@contextmanager
def _errors(uri: str) -> Iterator[None]:
    try:
        yield
    except S3Error as error:
        if error.code in ("PreconditionFailed", "InvalidRange"):
            raise ChangedError(f"{uri} was replaced after it was listed") from error
        if error.code == "NoSuchKey":
            raise MissingError(f"cannot read {uri}: there is no such key") from error
        kind = StoreError if error.code == "InvalidObjectState" else UnreachableError
        raise kind(
            f"cannot read {uri}: {_EXPLANATIONS.get(error.code or '', error.code)}"
        ) from error
    except HTTPError as error:
        cause = getattr(error, "reason", None) or error
        raise UnreachableError(f"cannot reach the S3 server for {uri}: {cause}") from error
    except (MinioException, ValueError, SyntaxError) as error:
        if getattr(error, "status_code", None) == 412:
            raise ChangedError(f"{uri} was replaced after it was listed") from error
        raise UnreachableError(f"cannot read {uri}: {str(error)[:200]}") from error
