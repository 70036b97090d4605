"""What the commands say where the references do not, or cannot, corroborate a match."""

from pathlib import Path

import pytest

from camsift.simulation import encode
from infra.case.folder import open_case
from tests.support.commands import by_name, camsift
from tests.support.pictures import tagged
from tests.support.portraits import portrait
from tests.support.released import FORMAT_2, with_its_files
from tests.support.studio import camera, write


def report(case):
    return Path(camsift("report", "--case", case, "--detail-all").stdout.strip()).read_text()


def test_a_score_that_rests_on_one_reference_is_shown_reference_by_reference(
    scan, case, drive, tmp_path
):
    own = camera("own")
    files = {f"{n}.jpg": encode(own.scene()) for n in range(5)}
    references = write(tmp_path / "references", files | {"copy.jpg": encode(portrait(own))})
    write(drive, {"own.jpg": encode(own.scene()), "b.jpg": encode(portrait(camera("other"), 1))})
    scan(drive, "--camera", f"own={references}")
    found = by_name(case)
    assert (found["own.jpg"]["verdict"], found["own.jpg"]["warning"]) == ("match", None)
    assert found["b.jpg"]["verdict"] == "inconclusive"
    assert "rests on 1 of the 6 references (copy.jpg)" in found["b.jpg"]["reason"]
    page = report(case)
    assert page.count("<title>copy.jpg") == 2
    assert "With 95% confidence, the chance of a false match is therefore at most 1 in" in page
    assert "chance matches" not in page
    assert "2 of 2 confirmed" in camsift("verify", "--case", case).stdout


def test_the_parts_reach_the_cache_only_for_a_high_score(scan, fleet, case, drive, tmp_path):
    own = camera("seldom seen")
    references = write(tmp_path / "refs", {f"{n}.jpg": encode(own.flat()) for n in range(3)})

    def cached_parts():
        with open_case(case) as opened, fleet.client() as client:
            parts = opened.cameras.fingerprint(opened.cameras.in_use()[-1]).parts.listed
            return sum(len(client.keys(f"*{part.digest}")) for part in parts)

    write(drive, {"other.jpg": encode(camera("other").scene())})
    scan(drive, "--camera", f"own={references}", "--screen", "off")
    assert cached_parts() == 0
    scan(write(drive, {"own.jpg": encode(own.scene())}))
    assert cached_parts() == 3


@pytest.mark.parametrize(("source", "cause"), [("0.jpg", "only one reference"), ("k", "imported")])
def test_a_fingerprint_without_parts_says_so_with_its_matches(
    fleet, case, drive, studio, tmp_path, source, cause
):
    camsift("export", "alpha", tmp_path / "k.npy", "--case", case)
    path = tmp_path / "k.npy" if source == "k" else studio.references("alpha") / source
    write(drive, {"own.jpg": studio.photo("alpha")})
    other = tmp_path / "other"
    shown = [
        camsift("scan", drive, "--case", other, "--camera", f"a={path}", "--broker", fleet.url),
        *(camsift(command, "--case", other) for command in ("results", "status", "verify")),
        camsift("check", drive, "--case", other),
    ]
    for text in [report(other), *(each.stdout + each.stderr for each in shown)]:
        assert "cannot be corroborated" in text
        assert cause in text
    assert "not corroborated" in by_name(other)["own.jpg"]["warning"]


def test_scores_on_two_other_models_lead_every_output(scan, case, drive, tmp_path):
    own = camera("own")
    files = {f"{n}.jpg": tagged(own.flat(), Model="SM-G991B") for n in range(3)}
    models = ("Galaxy S21", "iPhone 12", "Pixel 6")
    write(drive, {f"{model}.jpg": tagged(own.scene(), Model=model) for model in models[:2]})
    warning = "own: its fingerprint scores on photos of 2 other models (Pixel 6, iPhone 12)"
    assert "WARNING" not in scan(drive, "--camera", f"own={write(tmp_path / 'r', files)}").stdout
    write(drive, {"Pixel 6.jpg": tagged(own.scene(), Model="Pixel 6")})
    assert scan(drive).stdout.startswith(f"WARNING: {warning}")
    verdicts = [by_name(case)[f"{model}.jpg"]["verdict"] for model in models]
    assert verdicts == ["match", "inconclusive", "inconclusive"]
    for command in ("results", "status", "cameras", "verify"):
        done = camsift(command, "--case", case)
        assert any(each.startswith(f"WARNING: {warning}") for each in (done.stdout, done.stderr))
    page = report(case)
    assert page.index(warning) < page.index("Among 3 files")


@pytest.mark.parametrize("has_references", [True, False])
def test_an_earlier_releases_false_matches_are_warned_of_and_corrected(
    fleet, tmp_path, has_references
):
    case = with_its_files(FORMAT_2 / "portraits", tmp_path / "kept")
    drive, references = case.with_name("drive"), case.with_name("references")
    if not has_references:
        references.rename(tmp_path / "elsewhere")
    results = camsift("results", "--case", case)
    assert results.stdout.count("\nmatch") == 3
    for text in (results.stderr, report(case), by_name(case)["foreign.jpg"]["warning"]):
        assert "no guard against portrait mode" in text
        assert "--replace" in text

    summary = camsift("scan", drive, "--case", case, "--broker", fleet.url).stdout
    assert ("holds portrait-mode photos (portrait.jpg)" in summary) == has_references
    found, history = by_name(case), by_name(case, "--history")
    assert found["own.jpg"]["verdict"] == "match"
    assert found["foreign.jpg"]["verdict"] == "inconclusive"
    assert history["foreign.jpg"]["verdict"] == "match"
    assert "portrait-mode photo" in found["own.jpg"]["warning"]

    if has_references:  # without them, the copy's few pixels and no EXIF leave only that warning
        assert found["foreign-copy.jpg"]["verdict"] == "inconclusive"
        camsift("enroll", "own", references, "--case", case, "--replace")
        summary = camsift("scan", drive, "--case", case, "--broker", fleet.url).stdout
        assert "WARNING" not in summary
        assert list(by_name(case, "--format", "jsonl")) == ["own.jpg"]
