"""The report, the exports and the extraction for a list's filter, by running their commands."""

import subprocess
import tempfile
from pathlib import Path
from typing import IO

from flask import Blueprint, abort, redirect, request, send_file
from flask.typing import ResponseReturnValue

from camsift.cli.filters import filter_flags
from camsift.exports.formats import FORMATS
from camsift.known import check_selection
from camsift.review.access import examiner
from camsift.review.frame import render
from camsift.review.query import Query, whole_number
from camsift.review.site import site
from camsift.stack import CAMSIFT
from infra.case.browsing import Order
from infra.case.database import now
from prnu_core.errors import CamsiftError, SettingError

pages = Blueprint("exports", __name__)

_REPORTS = {"pdf": "application/pdf", "html": "text/html"}


@pages.get("/results/export")
def offer() -> str:
    query = Query.of(request.args)
    with site().cases.reading() as case:
        check_selection(case, query.selection)
        return render(
            "export.html",
            case,
            query=query,
            signatory=case.notes().get("examiner"),
            total=case.browsing.page(query.selection, Order.PATH, 0, 1).total,
            extract=[
                "camsift",
                *_command("extract"),
                "--to=FOLDER",
                *filter_flags(query.selection, case),
            ],
        )


@pages.post("/results/export/list")
def export_list() -> ResponseReturnValue:
    name = request.form["format"]
    chosen = FORMATS.get(name) or abort(400, "There is no such format.")
    extras = ["--with=exif,times,decisions"] * (name == "csv")
    words = _logged("results", f"--format={name}", *extras)
    output = tempfile.TemporaryFile()  # noqa: SIM115 - closed once it has been sent
    _run(words, output)
    output.seek(0)
    return send_file(output, chosen.media_type, True, f"results{chosen.suffix}")


@pages.post("/results/export/report")
def export_report() -> ResponseReturnValue:
    kind = request.form["kind"]
    media_type = _REPORTS.get(kind) or abort(400, "There is no such kind of report.")
    picked = request.form.get("details", "").replace(",", " ").split()
    flags = [f"--detail={whole_number(each, 'result')}" for each in picked]
    flags += ["--detail-all"] * ("detail-all" in request.form)
    flags += [f"--examiner={request.form.get('signatory', '').strip() or examiner()}"]
    flags += [f"--title={title}"] if (title := request.form.get("title", "").strip()) else []
    if any("\0" in each for each in flags):
        raise SettingError("a title or a name cannot hold a null character")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"report.{kind}")
        _run(_logged("report", f"--output={path}", *flags))
        return send_file(path.open("rb"), media_type, True, path.name)


@pages.post("/results/export/files")
def extract() -> ResponseReturnValue:
    """The copies stay on the server, since a browser is never given the evidence's own bytes."""
    root = site().extract_root or abort(403, "This server was given no --extract-root.")
    folder = root / f"extraction-{now()[:19].replace(':', '')}"
    site().jobs.start(
        f"The extraction to {folder}", examiner(), _logged("extract", f"--to={folder}")
    )
    return redirect("/", 303)


def _command(name: str) -> list[str]:
    return [name, f"--case={site().cases.folder}"]


def _logged(command: str, *flags: str) -> list[str]:
    """With the filter added. The command logs itself, and this entry names the examiner."""
    name = examiner()
    with site().cases.reading() as case:
        words = [*_command(command), *flags, *filter_flags(Query.of(request.args).selection, case)]
        is_writable = case.is_writable
    if is_writable:
        with site().cases.writing() as case:
            case.log(name, ["review", "start", *words], "completed")
    return words


def _run(words: list[str], output: IO[bytes] | int = subprocess.DEVNULL) -> None:
    done = subprocess.run([*CAMSIFT, *words], stdout=output, stderr=subprocess.PIPE)
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise CamsiftError(last.removeprefix("camsift: ") or f"`camsift {words[0]}` failed")
