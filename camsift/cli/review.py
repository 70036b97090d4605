"""`review` and `password`."""

import sys
from pathlib import Path

import click

from camsift.cli import options
from camsift.cli.options import setting

_PASSWORDS = "The file of the examiners' passwords."


@click.command()
@options.case
@setting("address", "Where to listen; by default a free port on loopback.", metavar="[HOST:]PORT")
@setting("examiner", "The name under which decisions are recorded.", metavar="NAME")
@setting("no-browser", "Only print the link.", is_flag=True)
@setting(
    "evidence-root",
    "Let the page enrol, scan and group below this folder or bucket.",
    metavar="DIR_OR_BUCKET",
    multiple=True,
)
@setting(
    "extract-root", "Let the page extract files into this folder.", type=options.PATH, metavar="DIR"
)
@setting("passwords", _PASSWORDS, type=options.PATH, metavar="FILE")
@setting("tls-certificate", "Serve HTTPS with this PEM file.", type=options.PATH, metavar="FILE")
@setting("tls-key", "Its key, if that is a file of its own.", type=options.PATH, metavar="FILE")
@setting("proxy", "The address of the proxy through which examiners come.", metavar="URL")
@setting("host-name", "The name by which examiners reach it.", metavar="NAME", multiple=True)
@setting("broker", "Run the page's scans on the fleet of this Redis.", metavar="URL")
@setting(
    "decode-limit",
    "For decoding one picture to show it.",
    type=click.FloatRange(0.001, 3600),
    default=30.0,
    metavar="SECONDS",
)
def review(
    *,
    case: Path,
    address: str | None,
    examiner: str | None,
    no_browser: bool,
    evidence_root: tuple[str, ...],
    extract_root: Path | None,
    passwords: Path | None,
    tls_certificate: Path | None,
    tls_key: Path | None,
    proxy: str | None,
    host_name: tuple[str, ...],
    broker: str | None,
    decode_limit: float,
) -> None:
    """Look through a case in the browser, and record decisions.

    The first line of its output is the link. Off loopback it needs --passwords, and either
    --tls-certificate or --proxy.

    \b
    Examples:
      camsift review --case case-17 --examiner "Unit 4"
      camsift review --case case-18 --evidence-root /mnt/seized
      camsift review --case case-17 --address 0.0.0.0:8443 --host-name review.lab \\
          --passwords examiners --tls-certificate review.pem
    """
    from camsift.review.endpoint import Endpoint
    from camsift.review.server import ReviewRequest, run_review

    host, port = options.parse_address(address or "0", may_be_any=True)
    endpoint = Endpoint(host, port, tls_certificate, tls_key, proxy, host_name)
    run_review(
        ReviewRequest(
            case,
            endpoint,
            examiner,
            passwords,
            evidence_root,
            extract_root,
            decode_limit,
            not no_browser,
            broker,
        )
    )


@click.command()
@click.argument("name")
@setting("passwords", _PASSWORDS, type=options.PATH, metavar="FILE", required=True)
@click.option("--remove", is_flag=True, help="Take this examiner out of the file.")
def password(name: str, passwords: Path, remove: bool) -> None:
    """Set an examiner's password for the review page.

    It asks for the password, or reads it as a line of its input.

    \b
    Example:
      camsift password "Unit 4" --passwords examiners
    """
    from camsift.review.passwords import Passwords

    if remove:
        chosen = None
    elif sys.stdin.isatty():
        chosen = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        chosen = sys.stdin.readline().rstrip("\r\n")
    Passwords(passwords).set(name, chosen)
