"""One `review`: check what was asked, listen, and print the link."""

import os
import ssl
import sys
import threading
import webbrowser
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from cheroot.ssl.builtin import BuiltinSSLAdapter
from cheroot.wsgi import Server

from camsift.previews.pool import Previews
from camsift.review.app import create_app
from camsift.review.cases import Cases
from camsift.review.endpoint import Endpoint
from camsift.review.jobs import Jobs
from camsift.review.passwords import Passwords, checked_name
from camsift.review.roots import Roots
from camsift.review.site import Site
from infra.errors import CaseError
from infra.memory import share_among_threads
from prnu_core.errors import SettingError

_THREADS = 32  # most of them only wait, for a decoder or a slow browser
_DECODERS = 2


@dataclass(frozen=True)
class ReviewRequest:
    case: Path
    endpoint: Endpoint
    examiner: str | None
    passwords: Path | None
    evidence_roots: tuple[str, ...]
    extract_root: Path | None
    time_limit: float
    opens_browser: bool
    broker: str | None = field(default=None, repr=False)


def run_review(request: ReviewRequest) -> None:
    share_among_threads()
    with closing(open_site(request)) as site:
        server = _listen(site)
        link = site.endpoint.link(server.bind_addr[1])
        link += "" if site.passwords else f"?secret={site.secret}"
        print(link, flush=True)
        print("Open that link in a browser. Ctrl-C ends the server.", file=sys.stderr, flush=True)
        if request.opens_browser:
            threading.Thread(target=_open_in_browser, args=[link], daemon=True).start()
        try:
            with suppress(KeyboardInterrupt):
                server.serve()
        finally:
            server.stop()


def open_site(request: ReviewRequest) -> Site:
    request.endpoint.check(has_passwords=bool(request.passwords))
    passwords = Passwords(request.passwords) if request.passwords else None
    if passwords and not passwords.read():
        print("No one can sign in until `camsift password` adds them.", file=sys.stderr)
    examiner = request.examiner and checked_name(request.examiner)
    roots, cases = Roots(request.evidence_roots), Cases(request.case.absolute())
    if cases.exists:
        with cases.reading():
            pass  # a case that cannot be opened is refused now, and an old one is migrated
    elif not roots.all:
        raise CaseError(
            f"there is no case at {request.case}: to start one from the page, give --evidence-root"
        )
    previews = Previews(_DECODERS, request.time_limit)
    extract_root, jobs = (
        request.extract_root and request.extract_root.absolute(),
        Jobs(request.broker),
    )
    return Site(request.endpoint, cases, previews, jobs, roots, extract_root, passwords, examiner)


def _listen(site: Site) -> Server:
    endpoint = site.endpoint
    address = (endpoint.host, endpoint.port)
    server = Server(address, create_app(site), _THREADS, server_name="camsift", shutdown_timeout=1)
    server.keep_alive_conn_limit = 10 * _THREADS
    if certificate := endpoint.certificate:
        try:
            server.ssl_adapter = BuiltinSSLAdapter(
                str(certificate), str(endpoint.key or certificate)
            )
        except (ssl.SSLError, OSError) as error:
            raise SettingError(
                f"cannot use the certificate {certificate} with its key: {error.strerror}"
            ) from error
    try:
        server.prepare()
    except OSError as error:
        cause = str(error).rpartition("] ")[2].rstrip(")")
        raise SettingError(f"cannot listen on {endpoint.host}:{endpoint.port}: {cause}") from error
    return server


def _open_in_browser(link: str) -> None:
    """With no desktop, Python would start a browser in this very terminal."""
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
        webbrowser.open(link)
