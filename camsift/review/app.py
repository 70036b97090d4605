"""Put the pages together."""

import secrets
from datetime import timedelta
from pathlib import Path
from typing import Any

from flask import Flask, g, render_template, request, send_from_directory, session
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from camsift.explaining import templating
from camsift.review import access
from camsift.review.cases import NoCaseError
from camsift.review.pages import (
    cameras,
    decisions,
    exports,
    listing,
    overview,
    pictures,
    result,
    work,
)
from camsift.review.roots import OutsideRootsError
from camsift.review.site import Site, site
from infra.secrets import redact
from prnu_core.errors import CamsiftError, SettingError

_HERE = Path(__file__).parent
_LARGEST_FORM = 1 << 18


def create_app(shared: Site) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.extensions["camsift"] = shared
    app.jinja_options = templating.OPTIONS
    templating.furnish(app.jinja_env, _HERE / "templates")
    app.config.update(
        SECRET_KEY=secrets.token_bytes(32),  # so every session ends with the server
        # Cookies know no ports, and two servers on one machine must not share one.
        SESSION_COOKIE_NAME=f"camsift-{shared.endpoint.port or secrets.token_hex(4)}",
        SESSION_COOKIE_SAMESITE="Strict",
        SESSION_COOKIE_SECURE=shared.endpoint.is_encrypted,
        PERMANENT_SESSION_LIFETIME=timedelta(hours=12),
        MAX_CONTENT_LENGTH=_LARGEST_FORM,
    )
    for module in (access, overview, listing, result, decisions, pictures, cameras, work, exports):
        app.register_blueprint(module.pages)
    app.add_url_rule("/static/<name>", "static", _static)
    app.jinja_env.globals |= {"form_token": access.form_token, "here": access.own_address}
    app.context_processor(_for_every_page)
    app.register_error_handler(NoCaseError, lambda _: render_template("no_case.html"))
    app.register_error_handler(CamsiftError, _explain)
    app.register_error_handler(HTTPException, _explain)
    for name in app.jinja_env.list_templates(["html"]):  # so that no first visit waits for this
        app.jinja_env.get_template(name)
    return app


def _static(name: str) -> ResponseReturnValue:
    return send_from_directory(
        templating.SHARED if name == "shared.css" else _HERE / "static", name
    )


def _for_every_page() -> dict[str, Any]:
    return {
        "site": site(),
        "is_admitted": g.get("is_admitted", False),
        "examiner": session.get("examiner"),
        "look": pictures.chosen_look(),
        "Look": pictures.Look,
    }


def _explain(error: Exception) -> ResponseReturnValue:
    if isinstance(error, HTTPException):
        status, message = error.code or 500, error.description or ""
    else:
        status = {SettingError: 400, OutsideRootsError: 403}.get(type(error), 409)
        message = redact(str(error))
        message = (
            message[:1].upper() + message[1:] if message.partition(" ")[0].isalpha() else message
        )
    note = request.form.get("note", "") if g.get("is_admitted") and status != 413 else ""
    return render_template("problem.html", message=message, note=note), status
