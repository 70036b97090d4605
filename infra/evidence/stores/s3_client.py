"""Build the S3 client from the usual AWS variables or a profile. No metadata address is asked."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import botocore.session
from botocore import UNSIGNED
from botocore.config import Config
from botocore.configprovider import ConfiguredEndpointProvider
from botocore.exceptions import BotoCoreError, ConfigParseError, ProfileNotFound

from infra.errors import UnreachableError
from infra.secrets import redact
from infra.settings import ca_file

CONNECTIONS = 24
CONNECT_SECONDS, READ_SECONDS = 3, 15

_METADATA_PROVIDERS = ("iam-role", "container-role")


@dataclass(frozen=True)
class S3Settings:
    session: Any
    """botocore's, which has the credentials."""
    endpoint: str | None
    region: str
    ca_file: str | None


def read_settings() -> S3Settings:
    with _wrong_settings_explained():
        return _read_settings(botocore.session.Session())


def connect() -> Any:
    """One for each process: a client that is shared across a fork returns wrong bytes."""
    settings = read_settings()
    session, endpoint = settings.session, settings.endpoint
    has_own_style = "s3" in session.get_scoped_config()
    config = Config(
        connect_timeout=CONNECT_SECONDS,
        read_timeout=READ_SECONDS,
        retries={"mode": "standard", "total_max_attempts": 2},
        max_pool_connections=CONNECTIONS,
        signature_version="s3v4" if session.get_credentials() else UNSIGNED,
        s3={"addressing_style": "path"} if endpoint and not has_own_style else None,
        response_checksum_validation="when_required",
        parameter_validation=False,
    )
    with _wrong_settings_explained():
        return session.create_client(
            "s3", endpoint_url=endpoint, verify=settings.ca_file, config=config
        )


@contextmanager
def _wrong_settings_explained() -> Iterator[None]:
    try:
        yield
    except ProfileNotFound as error:
        raise UnreachableError(f"there is no AWS profile named {error.kwargs['profile']}") from None
    except ConfigParseError as error:  # its cause quotes the line, which may hold a secret
        raise UnreachableError(f"{error.kwargs['path']} is not a valid AWS settings file") from None
    except (BotoCoreError, OSError, ValueError) as error:
        raise UnreachableError(f"the S3 settings are wrong: {redact(str(error))}") from None


def _read_settings(session: Any) -> S3Settings:
    profile = session.get_scoped_config()
    profiles = session.full_config["profiles"].values()
    if "role_arn" in profile and any(
        each.get("credential_source", "Environment") != "Environment" for each in profiles
    ):
        raise UnreachableError(
            "credential_source is not supported, as camsift asks no metadata address: use"
            " source_profile or credential_process"
        )
    for name in _METADATA_PROVIDERS:
        session.get_component("credential_provider").remove(name)
    session.set_config_variable("defaults_mode", "legacy")  # "auto" would ask one for the region
    region = os.environ.get("AWS_REGION") or session.get_config_variable("region") or "us-east-1"
    session.set_config_variable("region", region)  # for a role's token service too
    endpoint = ConfiguredEndpointProvider(session.full_config, profile, "s3").provide()
    if endpoint and not endpoint.startswith(("http://", "https://")):
        raise UnreachableError("AWS_ENDPOINT_URL must start with http:// or https://")
    if session.get_credentials() is None and not endpoint:
        raise UnreachableError(
            "S3 is not set up here: set AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID and"
            " AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
        )
    authority = ca_file() or session.get_config_variable("ca_bundle")
    return S3Settings(session, endpoint, region, authority)
