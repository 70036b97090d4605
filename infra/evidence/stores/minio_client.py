"""A client for what is MinIO's own, with the settings that the S3 client has."""

from typing import Any
from urllib.parse import unquote, urlsplit

import certifi
import urllib3
from botocore.utils import get_environ_proxies
from minio import Minio

from infra.evidence.stores.s3_client import CONNECT_SECONDS, READ_SECONDS, S3Settings


def may_be_minio(settings: S3Settings) -> bool:
    """MinIO is not AWS, and cannot be served below a path."""
    address = urlsplit(settings.endpoint or "")
    is_aws = (address.hostname or "").endswith((".amazonaws.com", ".amazonaws.com.cn"))
    return bool(address.netloc) and not is_aws and not address.path.strip("/")


def connection_pool(settings: S3Settings) -> urllib3.PoolManager:
    options: dict[str, Any] = {
        "timeout": urllib3.Timeout(connect=CONNECT_SECONDS, read=READ_SECONDS),
        "retries": False,
        "ca_certs": settings.ca_file or certifi.where(),
    }
    scheme = urlsplit(settings.endpoint or "").scheme
    if not (proxy := get_environ_proxies(settings.endpoint).get(scheme)):
        return urllib3.PoolManager(**options)
    address = urllib3.util.parse_url(proxy if "://" in proxy else f"http://{proxy}")
    headers = urllib3.make_headers(proxy_basic_auth=address.auth and unquote(address.auth))
    return urllib3.ProxyManager(address.url, proxy_headers=headers, **options)


def minio_client(settings: S3Settings, pool: urllib3.PoolManager) -> Minio:
    """It is given its keys and its region, so it looks for neither anywhere else."""
    address, credentials = urlsplit(settings.endpoint or ""), settings.session.get_credentials()
    keys = credentials.get_frozen_credentials() if credentials else None
    return Minio(
        address.netloc,
        access_key=keys and keys.access_key,
        secret_key=keys and keys.secret_key,
        session_token=keys and keys.token,
        secure=address.scheme == "https",
        region=settings.region,
        http_client=pool,
    )
