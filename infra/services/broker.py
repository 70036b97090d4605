"""The Redis that carries the queues, the results and the fingerprint cache."""

import re
import ssl
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlsplit

import redis
import structlog
from redis.backoff import NoBackoff
from redis.retry import Retry

from infra.errors import BrokerError
from infra.secrets import redact
from infra.settings import ca_file

_log = structlog.get_logger(__name__)

TIMEOUT_SECONDS = 5.0
LEAST_VERSION = (6, 2)  # the first that pops several entries of a list at once
_TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_MONITORING_CHANNELS = ("celery.pidbox", "celeryev/worker.heartbeat")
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
        after_host = parts.path + re.sub(r"(^|&)password=[^&]*", "", parts.query) + parts.fragment
        if parts.netloc and parts.scheme not in _SOCKET_SCHEMES and "@" in after_host:
            raise malformed
        if parts.scheme not in ("redis", "rediss", *_SOCKET_SCHEMES):
            raise BrokerError("the broker's URL must start with redis://, rediss:// or unix://")
        if not self._database.isdecimal():
            raise BrokerError("the broker's database must be a number")

    def __str__(self) -> str:
        return redact(self.url)

    @property
    def celery_url(self) -> str:
        """Celery takes a semicolon for the start of another URL, and reads none of our options."""
        parts = urlsplit(self.url)
        user, password = (quote(each, safe="") for each in self._login)
        login = f"{user}:{password}@" if user or password else ""
        if parts.scheme in _SOCKET_SCHEMES:
            return f"redis+socket://{login}{parts.path}?virtual_host={self._database}"
        return f"{parts.scheme}://{login}{parts.netloc.rpartition('@')[2]}/{self._database}"

    @property
    def tls_options(self) -> dict[str, Any]:
        """The certificate and the host's name are always verified."""
        parts = urlsplit(self.url)
        if parts.scheme != "rediss":
            return {}
        files = {name: self._query.get(name) for name in _TLS_FILES}
        files["ssl_ca_certs"] = files["ssl_ca_certs"] or ca_file()
        return files | {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True}

    def client(self) -> redis.Redis:
        """It fails at once and does not retry: each caller has its own way to recover."""
        client: redis.Redis = redis.Redis.from_url(
            self.celery_url.replace("redis+socket://", "unix://", 1).replace(
                "virtual_host=", "db="
            ),
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
            **self.tls_options,
        )
        return client

    def check(self) -> None:
        """That it answers, is new enough, and takes writes."""
        if ignored := self._query.keys() - {*_TLS_FILES, "db", "username", "password"}:
            _log.warning("the broker's URL has options that are ignored", options=sorted(ignored))
        try:
            with self.client() as client:
                client.set("camsift:probe", 1, ex=1)
                version = _version(client)
        except (redis.RedisError, OSError, ValueError) as error:
            raise BrokerError(f"cannot use the broker at {self}: {redact(str(error))}") from error
        if version and version < LEAST_VERSION:
            raise BrokerError(
                f"the broker at {self} is Redis {version[0]}.{version[1]}, and camsift needs"
                f" {LEAST_VERSION[0]}.{LEAST_VERSION[1]} or newer"
            )

    def allows_monitoring(self) -> bool:
        """Whether this user may use the channels through which Flower watches the workers."""
        try:
            with self.client() as client, client.pubsub() as listener:
                for channel in _MONITORING_CHANNELS:
                    listener.psubscribe(f"/{self._database}.{channel}")
                    listener.get_message(timeout=TIMEOUT_SECONDS)
        except redis.exceptions.NoPermissionError:
            return False
        except redis.RedisError as error:
            raise BrokerError(f"cannot use the broker at {self}: {redact(str(error))}") from error
        return True

    @property
    def _query(self) -> dict[str, str]:
        return dict(parse_qsl(urlsplit(self.url).query.replace("+", "%2B")))

    @property
    def _login(self) -> tuple[str, str]:
        parts, query = urlsplit(self.url), self._query
        return (
            unquote(parts.username or "") or query.get("username", ""),
            unquote(parts.password or "") or query.get("password", ""),
        )

    @property
    def _database(self) -> str:
        parts = urlsplit(self.url)
        in_path = "" if parts.scheme in _SOCKET_SCHEMES else parts.path.strip("/")
        return self._query.get("db") or in_path or "0"


def _version(client: Any) -> tuple[int, ...] | None:
    """None if this user may not ask."""
    try:
        text = str(client.info("server").get("redis_version", ""))
    except redis.ResponseError:
        return None
    return tuple(map(int, re.findall(r"\d+", f"{text}.0")[:2])) if text else None
