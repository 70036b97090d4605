"""The Redis that carries the queues, the results and the fingerprint cache."""

import ssl
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qs, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from infra.errors import BrokerError
from infra.secrets import redact
from infra.settings import ca_file

TIMEOUT_SECONDS = 5.0
_SOCKET_SCHEMES = ("unix", "redis+socket")


@dataclass(frozen=True)
class Broker:
    url: str = field(repr=False)

    def __post_init__(self) -> None:
        malformed = BrokerError("the broker's URL is malformed: escape / ? and # in its password")
        try:
            parts = urlsplit(self.url)
            _ = parts.port
        except ValueError:
            raise malformed from None  # the parser's own message may quote the password
        if parts.netloc and "@" in parts.path + parts.query + parts.fragment:
            raise malformed
        if parts.scheme not in ("redis", "rediss", *_SOCKET_SCHEMES):
            raise BrokerError("the broker's URL must start with redis://, rediss:// or unix://")

    def __str__(self) -> str:
        return redact(self.url)

    @property
    def celery_url(self) -> str:
        address = self.url.partition("?")[0]
        return address.replace("unix://", "redis+socket://", 1)

    @property
    def tls_options(self) -> dict[str, Any]:
        """The certificate and the host's name are always verified."""
        parts = urlsplit(self.url)
        if parts.scheme != "rediss":
            return {}
        given = {name: values[-1] for name, values in parse_qs(parts.query).items()}
        files = {name: given.get(name) for name in ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")}
        files["ssl_ca_certs"] = files["ssl_ca_certs"] or ca_file()
        return files | {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True}

    def client(self) -> redis.Redis:
        """It fails at once and does not retry: each caller has its own way to recover."""
        client: redis.Redis = redis.Redis.from_url(
            self.celery_url.replace("redis+socket://", "unix://", 1),
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
            **self.tls_options,
        )
        return client

    def check(self) -> None:
        try:
            with self.client() as client:
                client.ping()
        except (redis.RedisError, OSError, ValueError) as error:
            raise BrokerError(f"cannot use the broker at {self}: {error}") from error
