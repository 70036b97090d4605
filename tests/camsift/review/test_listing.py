import pytest

from infra.case import browsing
from infra.case.browsing import Order
from infra.case.folder import open_case
from infra.case.selection import Selection
from prnu_core.examination.verdicts import Verdict
from tests.support.commands import by_name, camsift
from tests.support.review import MARKUP

pytestmark = pytest.mark.xdist_group("review")

FOUND = [MARKUP, "new.jpg", "old.jpg", "red.jpg"]


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("sort=path", FOUND),
        ("sort=date", ["old.jpg", "new.jpg", MARKUP, "red.jpg"]),
        ("sort=path&camera=alpha&source=1&decision=undecided&start=2", FOUND[2:]),
        ("camera=beta", []),
        ("source=2", []),
        ("decision=confirmed", []),
        ("flag=edited", ["old.jpg"]),
        ("flag=edit", []),
        ("model=A", ["new.jpg"]),
        ("from=2024-05-06", ["new.jpg"]),
        ("to=2019-01-02", ["old.jpg"]),
        ("path=BACKUP", ["copy.jpg"]),
        ("path=übrige/*.jpg", ["red.jpg"]),
        ("path=[bold]", [MARKUP]),
        ("verdict=not-detected&verdict=not-an-image&sort=path", ["note.txt", "other.jpg"]),
    ],
)
def test_filters_and_orders(visitor, ids, query, names):
    assert visitor.listed(query) == [ids[name] for name in names]


def test_the_strongest_comes_first_and_leads_to_the_next(visitor, scanned):
    found = {
        row["id"]: max(row["pce"] or 0, row["drift_pce"] or 0)
        for row in by_name(scanned / "case").values()
    }
    listed = visitor.listed()
    assert [found[each] for each in listed] == sorted(map(found.get, listed), reverse=True)
    page = visitor.text(f"/results/{listed[1]}")
    assert "2 of 4" in page
    assert f'rel="next" href="/results/{listed[2]}"' in page


def test_a_picture_names_every_place_where_it_lies(visitor, ids):
    assert "2 copies" in visitor.text("/results")
    page = visitor.text(f"/results/{ids['copy.jpg']}")
    assert "DCIM/new.jpg" in page
    assert "backup/copy.jpg" in page


def test_every_file_has_a_page(visitor, ids):
    for id_ in ids.values():
        assert 'id="verdict"' in visitor.text(f"/results/{id_}?verdict=all")


@pytest.mark.parametrize(
    "query", ["verdict=x", "sort=x", "from=31.12.", "start=-1", "group=" + "9" * 30]
)
def test_a_wrong_filter_is_named(visitor, query):
    response = visitor.get(f"/results?{query}")
    assert (response.status, query.partition("=")[2].encode() in response.data) == (400, True)


def test_too_many_to_sort_are_paged_as_found_and_none_is_missed(scanned, ids, monkeypatch):
    monkeypatch.setattr(browsing, "MOST_SORTED", 0)
    monkeypatch.setattr(browsing, "_STRETCH", 2)
    listed, start = [], 0
    with open_case(scanned / "case") as case:
        while start is not None:
            page = case.browsing.page(Selection(verdicts=tuple(Verdict)), Order.SCORE, start, 3)
            assert page.total is None
            listed, start = listed + [each.id for each, _ in page.entries], page.next_start
    assert listed == sorted(set(ids.values()) - {max(ids["new.jpg"], ids["copy.jpg"])})


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        (["--camera", "alpha", "--flag", "edited"], ["old.jpg"]),
        (["--path", "dcim", "--path", "backup", "--model", "A"], ["copy.jpg", "new.jpg"]),
        (["--all", "--path", "*.txt"], ["note.txt"]),
        (["--verdict", "not-detected"], ["other.jpg"]),
        (["--decision", "undecided", "--taken-to", "2020-01-01"], ["old.jpg"]),
    ],
)
def test_the_commands_take_the_same_filters(scanned, flags, names):
    assert sorted(by_name(scanned / "case", *flags)) == names


@pytest.mark.parametrize("flag", ["--camera", "--decision", "--flag", "--source"])
def test_a_mistyped_filter_does_not_read_as_nothing_found(scanned, flag):
    assert (
        "typo: choose among"
        in camsift("results", "--case", scanned / "case", flag, "typo", status=2).stderr
    )
