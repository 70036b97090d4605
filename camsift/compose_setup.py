"""The steps by which the compose stack sets itself up: python -m camsift.compose_setup STEP."""

import os
import secrets
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import click

from infra.secrets import read_secret_files

_FIRST_EXAMINER = "examiner"
_folder = click.argument("folder", type=click.Path(path_type=Path))


@click.group()
def setup() -> None:
    """Each step can be run again, and then changes nothing."""


@setup.command("secrets")
@_folder
@click.argument("passwords", type=click.Path(path_type=Path))
def make_secrets(folder: Path, passwords: Path) -> None:
    """Take each from its variable, or else keep the one from the last start, or else draw one."""
    from camsift.review.passwords import Passwords

    redis = _secret(folder / "broker/password", "REDIS_PASSWORD")
    _write(folder / "broker/url", f"redis://:{quote(redis, safe='')}@redis:6379/0")
    _secret(folder / "store/password", "MINIO_PASSWORD")
    _secret(folder / "dashboard/password", "DASHBOARD_PASSWORD")
    first = _secret(folder / "dashboard/first-examiner", "REVIEW_PASSWORD")
    if not passwords.exists():  # so an account that has been removed stays removed
        Passwords(passwords).set(_FIRST_EXAMINER, first)


@setup.command()
@_folder
def show(folder: Path) -> None:
    """Print the passwords that people need. No log holds them."""
    for what, user, name in (
        ("The review page", _FIRST_EXAMINER, "dashboard/first-examiner"),
        ("The store", os.environ["MINIO_USER"], "store/password"),
        ("Flower", "camsift", "dashboard/password"),
    ):
        print(f"{what}: {user} {(folder / name).read_text()}")


@setup.command()
@click.argument("name")
def bucket(name: str) -> None:
    """Make the bucket that the stack watches."""
    from minio.error import S3Error

    from infra.evidence.stores.minio_client import connection_pool, minio_client
    from infra.evidence.stores.s3_client import read_settings

    read_secret_files()
    settings = read_settings()
    client = minio_client(settings, connection_pool(settings))
    try:
        if not client.bucket_exists(name):
            client.make_bucket(name)
    except (S3Error, ValueError) as error:
        raise click.ClickException(f"cannot make the bucket {name}: {error}") from error


def _secret(path: Path, variable: str) -> str:
    secret = os.environ.get(variable)
    with suppress(FileNotFoundError):
        secret = secret or path.read_text()
    secret = secret or secrets.token_hex(20)
    _write(path, secret)
    return secret


def _write(path: Path, text: str) -> None:
    """Any user may read it, since the services run as several. Only they have the volume."""
    partial = path.with_suffix(".partial")
    path.parent.mkdir(parents=True, exist_ok=True)
    partial.write_text(text)
    partial.chmod(0o644)
    partial.replace(path)


if __name__ == "__main__":
    setup()
