"""Learn of new objects from MinIO's ListenBucketNotification, a GET that never ends.

Each line of its answer is `{"Records": [...]}`. Spaces, or lines with no records, keep it alive.
"""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any
from urllib.parse import quote, unquote_plus, urlencode

from botocore.exceptions import BotoCoreError, ClientError
from botocore.parsers import ResponseParserError
from urllib3.exceptions import HTTPError

from infra.errors import DeniedError, MissingError, StoreError
from infra.evidence.stores.base import Batch, Entry, Gap
from infra.evidence.stores.s3_client import connect

_FIRST_RETRY_SECONDS, _LAST_RETRY_SECONDS = 1.0, 120.0
_NOT_IMPLEMENTED = (405, 501)
_PIECE = 1 << 16
_LONGEST_LINE = 1 << 22
_BURST = 1000  # MinIO drops events in silence once a listener is some thousands behind
_FAULTS = (BotoCoreError, ClientError, ResponseParserError, HTTPError, OSError, StoreError)
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError)
_DENIED = "bucket notifications are denied: allow s3:ListenBucketNotification"
_DOWN = "the stream of bucket notifications is down"

LookUp = Callable[[str], Entry]
"""From an object's name."""


class _NotOfferedError(Exception):
    """The server is no MinIO."""


def bucket_changes(bucket: str, prefix: str, look_up: LookUp) -> Iterator[Batch | Gap]:
    pause, is_down = _FIRST_RETRY_SECONDS, False
    while True:
        started = time.monotonic()
        try:
            with _listen(bucket, prefix) as stream:
                is_down = False
                yield Gap()
                yield from _changes(_names(stream), prefix, look_up)
        except _NotOfferedError:
            yield Gap("the server sends no bucket notifications")
            return
        except _FAULTS + _MALFORMED as error:
            if not is_down:
                yield Gap(_DENIED if isinstance(error, DeniedError) else _DOWN)
            is_down = True
        if time.monotonic() - started > _LAST_RETRY_SECONDS:
            pause = _FIRST_RETRY_SECONDS
        time.sleep(pause)
        pause = min(2 * pause, _LAST_RETRY_SECONDS)


@contextmanager
def _listen(bucket: str, prefix: str) -> Iterator[Any]:
    """botocore lacks the call, so a GetObject is pointed at the bucket before it is signed."""
    fields = {"events": "s3:ObjectCreated:*", "prefix": prefix, "suffix": ""}
    responses = []

    def point_at_bucket(params: dict[str, Any], **_: object) -> None:
        params["url"] = f"{params['url'].rpartition('/')[0]}/?{urlencode(fields, quote_via=quote)}"

    def keep_response(http_response: Any, **_: object) -> None:
        responses.append(http_response)  # the parsed body cannot give just what has arrived

    with closing(connect()) as client:
        client.meta.events.register("before-call.s3.GetObject", point_at_bucket)
        client.meta.events.register("after-call.s3.GetObject", keep_response)
        try:
            client.get_object(Bucket=bucket, Key="unused")
        except ClientError as error:
            if error.response["ResponseMetadata"].get("HTTPStatusCode") in _NOT_IMPLEMENTED:
                raise _NotOfferedError from error
            if error.response["Error"].get("Code") == "AccessDenied":
                raise DeniedError from error
            raise
        with closing(responses[-1].raw) as stream:
            # Other servers ignore the query, and answer with a listing.
            if "xml" in stream.headers.get("Content-Type", ""):
                raise _NotOfferedError
            yield stream


def _names(stream: Any) -> Iterator[str]:
    rest = b""
    while piece := stream.read1(_PIECE):
        *lines, rest = (rest + piece).lstrip().split(b"\n")
        for line in filter(bytes.strip, lines):
            for record in json.loads(line).get("Records") or ():
                yield record["s3"]["object"]["key"]
        if len(rest) > _LONGEST_LINE:
            break
    raise ConnectionError("the stream has ended")


def _changes(names: Iterator[str], prefix: str, look_up: LookUp) -> Iterator[Batch | Gap]:
    """Events can come out of order, so each object is looked up as it is now."""
    for count, sent in enumerate(names, 1):
        for name in {sent, unquote_plus(sent)}:  # some versions of MinIO escape it
            if not prefix or name == prefix or name.startswith(prefix + "/"):
                try:
                    with suppress(MissingError):
                        entry = look_up(name)
                        if entry.key.size or not name.endswith("/"):
                            yield Batch.of([Entry(entry.key, changed_at=time.time())])
                except DeniedError:
                    yield Gap()  # a listing shows it all the same
        if count % _BURST == 0:
            yield Gap()
