"""Turn MinIO's notifications into a bucket's changes, and listen again whenever they fail."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from urllib.parse import unquote_plus

from botocore.exceptions import BotoCoreError, ClientError
from urllib3.exceptions import HTTPError

from infra.errors import DeniedError, MissingError, StoreError
from infra.evidence.stores.base import Batch, Entry, Gap
from infra.evidence.stores.minio_events import NotOfferedError, listen

_FIRST_RETRY_SECONDS, _LAST_RETRY_SECONDS = 1.0, 120.0
_BURST = 1000  # MinIO drops events in silence once a listener is some thousands behind
_FAULTS = (BotoCoreError, ClientError, HTTPError, OSError, StoreError)
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, SyntaxError)
_DENIED = "bucket notifications are denied: allow s3:ListenBucketNotification"
_DOWN = "the stream of bucket notifications is down"

LookUp = Callable[[str], Entry]
"""From an object's name."""


def bucket_changes(bucket: str, prefix: str, look_up: LookUp) -> Iterator[Batch | Gap]:
    pause, is_down = _FIRST_RETRY_SECONDS, False
    while True:
        started = time.monotonic()
        try:
            with listen(bucket, prefix) as names:
                is_down = False
                yield Gap()
                yield from _changes(names, prefix, look_up)
        except NotOfferedError:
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
