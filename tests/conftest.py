import os
import shutil
import signal

import pytest
from hypothesis import settings

from tests.support import photos
from tests.support.browsers import chromium
from tests.support.commands import Background, camsift, worker
from tests.support.servers import MinioServer, SeaweedServer, Valkey
from tests.support.studio import Studio

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# A shell's background job ignores Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
Background.may_fork = True


def pytest_collection_modifyitems(items):
    """The tests that wait out faults go first, so that they leave no core idle at the end."""
    items.sort(key=lambda item: not item.nodeid.startswith(("tests/producer", "tests/workers")))


def _require(is_there, what):
    if not is_there:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is missing")


@pytest.fixture(scope="session")
def real_photos():
    _require(photos.PHOTOS.is_dir(), f"the folder of real photos, {photos.PHOTOS},")
    return photos.PHOTOS


@pytest.fixture(scope="session")
def tools():
    """Call it with the programs that a test needs."""
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    return lambda *names: [_require(shutil.which(name), f"the program {name}") for name in names]


@pytest.fixture(scope="session")
def studio(tmp_path_factory):
    return Studio(tmp_path_factory.mktemp("studio"))


@pytest.fixture(scope="session")
def enrolled(studio, tmp_path_factory):
    case = tmp_path_factory.mktemp("enrolled") / "case"
    camsift("enroll", "alpha", studio.references("alpha"), "--case", case)
    return case


@pytest.fixture
def case(enrolled, tmp_path):
    """A case with the camera alpha and no files."""
    return shutil.copytree(enrolled, tmp_path / "case")


@pytest.fixture
def drive(tmp_path):
    (tmp_path / "drive").mkdir()
    return tmp_path / "drive"


@pytest.fixture(scope="session")
def s3(tools, tmp_path_factory):
    tools("minio")
    with MinioServer(tmp_path_factory.mktemp("s3")) as server:
        yield server


@pytest.fixture
def seaweed(tools, tmp_path):
    tools("weed")
    with SeaweedServer(tmp_path / "seaweed") as server:
        yield server


@pytest.fixture
def valkey(tmp_path):
    """A broker that no worker listens to."""
    with Valkey(tmp_path) as server:
        yield server


@pytest.fixture(scope="session")
def fleet(s3, tmp_path_factory):
    """A broker with a worker, shared by many cases."""
    with Valkey(tmp_path_factory.mktemp("fleet")) as server, worker(server, env=s3.variables()):
        yield server


@pytest.fixture
def scan(fleet, s3, case):
    def run(*arguments, **options):
        command = ("scan", *arguments, "--case", case, "--broker", fleet.url)
        return camsift(*command, env=s3.variables(), **options)

    return run


@pytest.fixture
def browser(tools, tmp_path):
    tools("chromium", "chromedriver")
    with chromium(tmp_path / "profile") as driver:
        yield driver
