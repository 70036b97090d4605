import shutil

import numpy as np
import pytest

from camsift.simulation import encode
from tests.support.browsers import chromium
from tests.support.commands import by_name, camsift
from tests.support.pictures import tagged
from tests.support.review import MARKUP, SCRIPT, Visitor, review
from tests.support.studio import write


@pytest.fixture(scope="package")
def scanned(enrolled, fleet, studio, tmp_path_factory):
    """A folder with a drive and its case. The tests leave that drive as it is."""
    folder = tmp_path_factory.mktemp("reviewed")
    red = np.stack([studio.luma("alpha", 3) // each for each in (1, 2, 2)], axis=2)
    files = {
        "DCIM/new.jpg": tagged(
            studio.luma("alpha"), Model="A", DateTimeOriginal="2024:05:06 07:08:09"
        ),
        "DCIM/old.jpg": tagged(
            studio.luma("alpha", 1),
            Model="B",
            Software="GIMP",
            DateTimeOriginal="2019:01:02 03:04:05",
        ),
        MARKUP: tagged(studio.luma("alpha", 2), Model=SCRIPT),
        "Übrige/red.jpg": encode(red) + b"what follows the picture",
        "crop.png": encode(studio.luma("alpha", 4)[40:480, 90:700], "PNG"),
        "other.jpg": studio.photo("beta"),
        "note.txt": b"text",
    }
    drive = write(folder / "drive", files | {"backup/copy.jpg": files["DCIM/new.jpg"]})
    camsift(
        "scan", drive, "--case", shutil.copytree(enrolled, folder / "case"), "--broker", fleet.url
    )
    return folder


@pytest.fixture(scope="package")
def ids(scanned):
    return {name: row["id"] for name, row in by_name(scanned / "case").items()}


@pytest.fixture
def reviewed(scanned, tmp_path):
    return shutil.copytree(scanned / "case", tmp_path / "reviewed")


@pytest.fixture(scope="package")
def server(scanned):
    """For the tests that record nothing."""
    with review(scanned / "case") as running:
        yield running


@pytest.fixture
def visitor(server):
    return Visitor(server.link)


@pytest.fixture(scope="package")
def one_browser(tools, tmp_path_factory):
    tools("chromium", "chromedriver")
    with chromium(tmp_path_factory.mktemp("profile")) as driver:
        yield driver


@pytest.fixture
def browser(one_browser):
    yield one_browser
    one_browser.get("about:blank")
    one_browser.execute_cdp_cmd("Network.clearBrowserCookies", {})
    one_browser.get_log("browser")
