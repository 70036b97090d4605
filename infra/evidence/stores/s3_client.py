"""Build the S3 client from the usual AWS variables or a profile, and from nowhere else."""

import configparser
import os
from pathlib import Path
from urllib.parse import urlsplit

import urllib3
from minio import Minio

from infra.errors import UnreachableError
from infra.settings import ca_file

CONNECTIONS = 24


def connect() -> Minio:
    """One for each process: a client that is shared across a fork returns wrong bytes."""
    profile = _profile()

    def setting(name: str, *variables: str) -> str | None:
        return next(filter(None, [*map(os.environ.get, variables), profile.get(name)]), None)

    if "AWS_ACCESS_KEY_ID" in os.environ:
        profile.pop("aws_session_token", None)
    endpoint = setting("endpoint_url", "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")
    access_key = setting("aws_access_key_id", "AWS_ACCESS_KEY_ID")
    if not endpoint and not access_key:
        raise UnreachableError(
            "S3 is not set up here: set AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID and"
            " AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
        )
    address = urlsplit(endpoint or "https://s3.amazonaws.com")
    if address.scheme not in ("http", "https"):
        raise UnreachableError("AWS_ENDPOINT_URL must start with http:// or https://")
    pool = urllib3.PoolManager(
        timeout=urllib3.Timeout(connect=3, read=15),
        retries=urllib3.Retry(total=1, status_forcelist=(500, 502, 503, 504)),
        maxsize=CONNECTIONS,
        ca_certs=ca_file() or setting("ca_bundle", "AWS_CA_BUNDLE"),
    )
    try:
        return Minio(
            endpoint=address.netloc,
            secure=address.scheme == "https",
            access_key=access_key,
            secret_key=setting("aws_secret_access_key", "AWS_SECRET_ACCESS_KEY"),
            session_token=setting("aws_session_token", "AWS_SESSION_TOKEN"),
            region=setting("region", "AWS_REGION", "AWS_DEFAULT_REGION"),
            http_client=pool,
        )
    except ValueError as error:
        raise UnreachableError(f"the S3 settings are wrong: {error}") from error


def _profile() -> dict[str, str]:
    name = os.environ.get("AWS_PROFILE") or "default"
    values: dict[str, str] = {}
    for variable, file, section in (
        ("AWS_CONFIG_FILE", "config", name if name == "default" else f"profile {name}"),
        ("AWS_SHARED_CREDENTIALS_FILE", "credentials", name),
    ):
        path = os.environ.get(variable) or Path("~/.aws", file).expanduser()
        parser = configparser.ConfigParser(interpolation=None, strict=False)
        try:
            parser.read(path, encoding="utf-8-sig")
        except (configparser.Error, UnicodeError):
            # The parser's own message quotes the line, which may hold a secret.
            raise UnreachableError(f"{path} is not a valid AWS settings file") from None
        if parser.has_section(section):
            values |= parser[section]
    if name != "default" and not values:
        raise UnreachableError(f"there is no AWS profile named {name}")
    return values
