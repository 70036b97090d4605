"""Who may see the case, and the headers that keep other sites and caches away from it."""

import hashlib
import secrets
from urllib.parse import urlsplit

from flask import Blueprint, Response, abort, flash, g, redirect, render_template, request, session
from flask.typing import ResponseReturnValue

from camsift.review.passwords import checked_name
from camsift.review.site import site
from prnu_core.errors import SettingError

pages = Blueprint("access", __name__)

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self';"
    " img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none';"
    " frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_OPEN_TO_ALL = ("static", "access.sign_in")


@pages.before_app_request
def admit() -> ResponseReturnValue | None:
    if request.endpoint == "access.health":
        return None
    if _host_name(request.headers.get("Host", "")) not in site().endpoint.names:
        abort(400, "This server does not answer to that host name.")
    if not site().passwords and _is_equal(request.args.get("secret", ""), site().secret):
        session.setdefault("examiner", site().examiner)
        session["key"] = "secret"
    elif request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none"):
        # A link on this page is the server's own, so a colleague's link costs one more click.
        onward = own_address() if request.method == "GET" else "/"
        return render_template("elsewhere.html", onward=onward), 403
    g.is_admitted = _is_admitted()
    if not g.is_admitted and request.endpoint not in _OPEN_TO_ALL:
        if not site().passwords:
            abort(403, "Open the whole link that `camsift review` printed when it started.")
        return render_template("sign_in.html", back=own_address()), 401
    if request.method not in ("GET", "HEAD"):
        _refuse_forgery()
    return None


@pages.after_app_request
def protect(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response


@pages.get("/health")
def health() -> str:
    return "ok"


@pages.post("/sign-in")
def sign_in() -> ResponseReturnValue:
    passwords = site().passwords or abort(404)
    try:
        name = passwords.check(request.form["name"], request.form["password"])
        problem = "That name and password do not go together."
    except SettingError as error:
        name, problem = None, str(error)
    if name is None:
        flash(problem, "warning")
        return render_template("sign_in.html", back=request.form.get("back", "/")), 401
    session.clear()
    session.update(examiner=name, key=_key_of(passwords.read()[name]), id=secrets.token_hex())
    site().signed_in.add(session["id"])
    return go_back()


@pages.post("/sign-out")
def sign_out() -> ResponseReturnValue:
    site().signed_in.discard(session.get("id", ""))
    session.clear()
    return redirect("/", 303)


@pages.post("/name")
def set_name() -> ResponseReturnValue:
    if site().passwords:
        abort(403, "Your name is the one with which you signed in.")
    session["examiner"] = checked_name(request.form["name"])
    return go_back()


def examiner() -> str:
    """The name under which something is to be recorded."""
    name: str | None = session.get("examiner")
    if not name:
        raise SettingError("give your name first, at the top of the page")
    return name


def form_token() -> str:
    return str(session.setdefault("token", secrets.token_urlsafe(24)))


def own_address() -> str:
    """Of the page that is being made, for a form that leads back to it."""
    if request.method != "GET":
        return request.form.get("back", "/")
    kept = [each for each in request.query_string.split(b"&") if not each.startswith(b"secret=")]
    return f"{request.path}?{b'&'.join(kept).decode('latin-1')}".rstrip("?")


def go_back(field: str = "back") -> ResponseReturnValue:
    """To the page that the form names, which must be one of this server's."""
    address = request.form.get(field, "")
    is_own = address.startswith("/") and address[1:2] not in ("/", "\\") and address.isprintable()
    return redirect(address if is_own else "/", 303)


def _is_admitted() -> bool:
    """A password that has been changed or removed ends its examiner's sessions."""
    passwords = site().passwords
    if passwords is None:
        return session.get("key") == "secret"
    if session.get("id") not in site().signed_in:
        return False
    hash_ = passwords.read().get(session.get("examiner") or "")
    return hash_ is not None and session.get("key") == _key_of(hash_)


def _refuse_forgery() -> None:
    origin = request.headers.get("Origin")
    own = site().endpoint.proxy or f"//{request.host}"
    if origin is not None and origin.partition("://")[2].lower() != urlsplit(own).netloc.lower():
        abort(403, "Another site sent this form.")
    if not _is_equal(request.form.get("token", ""), form_token()):
        abort(403, "This form is from an earlier session. Go back, and load its page again.")


def _host_name(header: str) -> str | None:
    try:
        return None if "@" in header else urlsplit(f"//{header}").hostname
    except ValueError:
        return None


def _key_of(password_hash: str) -> str:
    return hashlib.sha256(password_hash.encode()).hexdigest()


def _is_equal(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(), secret.encode())
