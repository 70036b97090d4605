import shutil
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from infra.case.folder import open_case
from tests.support.browsers import text_of
from tests.support.commands import CAMSIFT, Background, by_name, camsift, decided
from tests.support.released import FORMAT_2
from tests.support.review import Visitor, review
from tests.support.studio import write
from tests.support.waiting import wait_until

pytestmark = pytest.mark.xdist_group("review")


def standing(case, id_):
    with open_case(case) as opened:
        return opened.results.with_ids([id_])[0].decision


def test_the_state_follows_from_every_examiners_position(reviewed, ids):
    id_, before = ids["new.jpg"], by_name(reviewed)
    with review(reviewed) as server:
        one, other = Visitor(server.link, "Unit 4"), Visitor(server.link, "Unit 5")
        steps = [
            (one, "open", "open"),
            (one, "confirmed", "confirmed"),
            (other, "disagree", "disputed"),
            (other, "open", "confirmed"),
            (other, "countersign", "countersigned"),
            (one, "rejected", "disputed"),
            (other, "countersign", "rejected"),
        ]
        for examiner, choice, state in steps:
            examiner.decide(id_, choice)
            assert one.listed(f"decision={state}") == [id_]
            assert standing(reviewed, id_).state == state.replace("countersigned", "confirmed")
        assert "answers" not in other.fields(id_)
        own = {"answers": standing(reviewed, id_).decisions[1].id, "choice": "countersign"}
        alias = Visitor(server.link, " unit  4")
        assert b"not its author" in alias.post("/decisions", **alias.fields(id_) | own).data
        outdated = other.post("/decisions", **other.fields(id_) | own)
        assert b"Unit 4 has since changed that decision" in outdated.data
        nameless = Visitor(server.link)
        refused = nameless.post("/decisions", **one.fields(id_), choice="open", note="keep this")
        assert (refused.status, b"keep this" in refused.data) == (400, True)
        foreign = one.fields(id_)["subject"].replace(str(id_), str(ids["old.jpg"]), 1)
        assert one.post("/decisions", subject=foreign, choice="open").status == 409
    assert len(standing(reviewed, id_).decisions) == len(steps)
    for name in ("new.jpg", "copy.jpg"):
        before[name]["decision"] = "rejected"
    assert by_name(reviewed) == before
    extracted = camsift("extract", "--case", reviewed, "--to", reviewed.with_name("copies"))
    assert "an examiner has rejected 2 of these" in extracted.stderr


def test_decisions_are_only_added_to_and_an_altered_one_shows(reviewed, ids):
    with review(reviewed, "--examiner", "Unit 4") as server:
        Visitor(server.link).decide(ids["old.jpg"], "rejected", "a montage")
    assert (
        "Unit 4 notes: “a montage”"
        in Path(camsift("report", "--case", reviewed).stdout.strip()).read_text()
    )
    assert "review decide rejected" in camsift("log", "--case", reviewed).stdout
    with closing(sqlite3.connect(reviewed / "ledger.sqlite", isolation_level=None)) as ledger:
        for kind, change in (
            ("update", "UPDATE decisions SET note = ''"),
            ("delete", "DELETE FROM decisions"),
        ):
            with pytest.raises(sqlite3.IntegrityError):
                ledger.execute(change)
            ledger.executescript(f"DROP TRIGGER decisions_{kind}; {change}")
            assert "altered, added or removed" in camsift("log", "--case", reviewed).stderr
    assert "BROKEN    the decision" in camsift("verify", "--case", reviewed, status=1).stdout


def test_a_decision_on_a_result_that_has_changed_is_out_of_date(scan, case, drive, studio):
    scan(write(drive, {f"{number}.jpg": studio.photo("alpha", number) for number in range(3)}))
    decided_on, looked_at, replaced = (by_name(case)[f"{number}.jpg"]["id"] for number in range(3))
    with review(case, "--examiner", "Unit 4") as server:
        visitor = Visitor(server.link)
        visitor.decide(decided_on, "confirmed")
        visitor.decide(replaced, "confirmed", "of the first file")
        seen = visitor.fields(looked_at)
        scan(write(drive, {"2.jpg": studio.photo("alpha", 3)}), "--threshold", 100)
        visitor.post("/decisions", **seen, choice="confirmed")
        assert "A scan changed 1 result while you were looking" in visitor.text("/")
        assert sorted(visitor.listed("decision=out-of-date")) == sorted([decided_on, looked_at])
        assert "Out of date: Unit 4 confirmed" in visitor.text(f"/results/{decided_on}")
        for id_ in (replaced, by_name(case)["2.jpg"]["id"]):
            assert visitor.text(f"/results/{id_}").count("of the first file") == 1
        visitor.decide(decided_on, "confirmed")
    states = [by_name(case)[f"{number}.jpg"]["decision"] for number in range(3)]
    assert states == ["confirmed", "out-of-date", None]


def test_two_examiners_who_decide_while_a_scan_writes_lose_nothing(reviewed, ids, drive, fleet):
    pictures = [ids[name] for name in ("new.jpg", "old.jpg", "red.jpg")]
    rounds, files, at_first = 5, 400, decided(reviewed)

    def examine(name, choice):
        visitor = Visitor(server.link, name)
        for number in range(rounds):
            write(drive, {f"{name}/{number}-{each}": b"text" for each in range(files // rounds)})
            for id_ in pictures:
                visitor.decide(id_, choice, f"{name} {number}")

    watch = ("scan", drive, "--case", reviewed, "--broker", fleet.url, "--watch", "--settle", 0)
    with review(reviewed) as server, Background(*watch), ThreadPoolExecutor() as pool:
        write(drive, {"first": b"text"})
        wait_until(lambda: decided(reviewed) > at_first)
        assert "A watch is running" in Visitor(server.link).text("/activity")
        assert ", running\n" in camsift("status", "--case", reviewed).stdout
        list(pool.map(examine, ("Unit 4", "Unit 5"), ("confirmed", "rejected")))
        wait_until(lambda: decided(reviewed) == at_first + 1 + 2 * files)
    assert "killed before its end" in camsift("status", "--case", reviewed).stdout
    notes = {f"Unit {unit} {number}" for unit in (4, 5) for number in range(rounds)}
    for id_ in pictures:
        assert {each.note for each in standing(reviewed, id_).decisions} == notes
        assert standing(reviewed, id_).state == "disputed"
    assert not camsift("log", "--case", reviewed).stderr


@pytest.mark.parametrize("is_old", [False, True])
def test_a_read_only_case_is_served_without_decisions(reviewed, tmp_path, browser, is_old):
    case = shutil.copytree(FORMAT_2 / "case", tmp_path / "old") if is_old else reviewed
    mount = ["sh", "-c", 'mount -o bind,ro "$0" "$0" && exec "$@"']
    locked = ["unshare", "--map-root-user", "--mount", *mount, str(case)]
    if subprocess.run([*locked, "true"]).returncode:
        pytest.skip("a read-only mount takes mount namespaces")
    with review(case, "--examiner", "Unit 4", program=[*locked, *CAMSIFT]) as server:
        visitor = Visitor(server.link)
        pages = [visitor.text(f"/results/{id_}") for id_ in visitor.listed()]
        assert all(
            "no decision can be recorded" in each and "choice" not in each.replace("choices", "")
            for each in pages
        )
        refused = visitor.post("/decisions", subject="1 match 1", choice="confirmed")
        assert b"read-only" in refused.data
        browser.get(server.link.replace("/?", f"/results/{visitor.listed()[0]}?"))
        assert "no decision can be recorded" in text_of(browser, "main")
        assert not browser.find_elements("css selector", "[name=choice]")
        if is_old:  # that case has a clip, a group and warnings
            assert any("The evidence over time" in each for each in pages)
            assert "its photos match third" in visitor.text("/groups")
            assert len(visitor.listed("group=1")) == 3
            assert visitor.text("/").index("Warning.") < visitor.text("/").index("<h1>")
