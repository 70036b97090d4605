"""The page on cases that earlier releases wrote, whose runs lack later settings."""

import shutil

import pytest

from tests.support.commands import rows
from tests.support.released import FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4
from tests.support.review import PAGES, Visitor, review

pytestmark = pytest.mark.xdist_group("review")


@pytest.mark.parametrize("kept", [FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4], ids=list("1234"))
def test_every_page_of_a_released_case_is_served(kept, tmp_path):
    case = shutil.copytree(kept / "case", tmp_path / "case")
    with review(case, "--evidence-root", tmp_path, "--examiner", "Unit 4") as server:
        visitor = Visitor(server.link)
        for address in (*PAGES, "/activity", "/results?verdict=all", "/results/export"):
            visitor.text(address)
        for row in rows(case).values():
            assert 'id="verdict"' in visitor.text(f"/results/{row['id']}")
