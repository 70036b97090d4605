"""Show the evidence, and only as clearly as the examiner has asked."""

import io
import textwrap
from enum import StrEnum

from flask import Blueprint, Response, abort, render_template, request, session
from flask.typing import ResponseReturnValue
from PIL import Image, ImageFilter

from camsift.review.access import go_back
from camsift.review.overlay import with_map
from camsift.review.pages.result import ID
from camsift.review.site import site
from infra.errors import ChangedError
from prnu_core.errors import UnreadableError

pages = Blueprint("pictures", __name__)

_SIDES = {"small": 360, "large": 1400}
_BLURS_ACROSS = 30  # how many times the blur's radius goes into the long side
_CHANGED = "This file has changed since it was tested, so it is not shown."


class Look(StrEnum):
    HIDDEN = "hidden"
    BLURRED = "blurred"
    GREY = "grey"
    CLEAR = "clear"


def chosen_look() -> Look:
    return Look(session.get("look", Look.HIDDEN))


@pages.post("/look")
def choose_look() -> ResponseReturnValue:
    session["look"] = _look(request.form["look"]).value
    return go_back()


@pages.get(f"/pictures/{ID}/<any(small, large):size>")
def picture(id_: int, size: str) -> ResponseReturnValue:
    look = _look(request.args.get("look", chosen_look()))
    if look is Look.HIDDEN:
        return _notice("Pictures are hidden.", 403)
    with site().cases.reading() as case:
        file = case.ledger.file(id_) or abort(404)
        frames = {each.id: each.frame for each in case.cameras.all()}
    try:
        preview = site().previews.of(file, _SIDES[size])
    except ChangedError:
        return _notice(_CHANGED, 409)
    except UnreadableError as error:
        return _notice(f"It cannot be shown: {str(error).replace(file.key.uri, 'it')}.", 422)
    image, score, shape = (
        _veiled(preview.image, look),
        file.score,
        file.finding and file.finding.frame,
    )
    if "map" in request.args and score and score.regions and shape:
        image = with_map(image, score.regions, score.transform, shape, frames[score.camera_id])
    encoded = io.BytesIO()
    preview.upright(image).save(encoded, "JPEG", quality=85)
    return Response(encoded.getvalue(), mimetype="image/jpeg")


def _look(text: str) -> Look:
    return (
        Look(text) if text in list(Look) else abort(400, "There is no such way to show pictures.")
    )


def _veiled(image: Image.Image, look: Look) -> Image.Image:
    """It is done here, so that the clear pixels never reach the browser."""
    if look is Look.BLURRED:
        image = image.filter(ImageFilter.GaussianBlur(max(image.size) / _BLURS_ACROSS))
    return image if look is Look.CLEAR else image.convert("L")


def _notice(text: str, status: int) -> Response:
    """A picture of the words, which a browser shows in the place of the one that it asked for."""
    lines = textwrap.wrap(text, 32, max_lines=8)
    return Response(render_template("notice.svg", lines=lines), status, mimetype="image/svg+xml")
