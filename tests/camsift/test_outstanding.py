"""No output may read as a finished examination while the case still needs work."""

import signal
from pathlib import Path

from tests.support.commands import Background, by_name, camsift, tally
from tests.support.studio import write
from tests.support.waiting import wait_until

UNSCANNED = "has not been compared with the case"
RETIRED = "decided with a fingerprint that has since been replaced"


def outputs(case):
    report = Path(camsift("report", "--case", case).stdout.strip()).read_text()
    return [
        camsift("status", "--case", case).stdout,
        camsift("results", "--case", case).stderr,
        report.partition("<h2>The question")[0],
    ]


def test_a_camera_that_no_scan_has_met_is_warned_of(scan, case, drive, studio):
    scan(write(drive, {"beta.jpg": studio.photo("beta")}))
    camsift("enroll", "beta", studio.references("beta"), "--case", case)
    assert all("beta: it was enrolled after the last scan" in each for each in outputs(case))
    refused = camsift("deep-search", by_name(case)["beta.jpg"]["id"], "--case", case, status=1)
    assert "has to be scanned for beta first" in refused.stderr
    assert UNSCANNED not in scan(drive).stdout
    assert not any(UNSCANNED in each for each in outputs(case))
    assert by_name(case)["beta.jpg"]["verdict"] == "match"


def test_a_match_of_a_replaced_fingerprint_is_warned_of(scan, case, drive, studio):
    scan(write(drive, {"alpha.jpg": studio.photo("alpha"), "other.jpg": studio.photo("gamma")}))
    camsift("enroll", "alpha", studio.references("beta"), "--replace", "--case", case)
    assert all(f"1 result for alpha: {RETIRED}" in each for each in outputs(case))
    summary = scan(drive, "--exclude", "*.jpg").stdout
    assert RETIRED in summary
    assert "--deep could still" not in summary
    assert RETIRED in by_name(case)["alpha.jpg"]["warning"]
    scan(drive)
    assert not any(RETIRED in each for each in outputs(case))
    assert by_name(case, "--history")["alpha.jpg"]["warning"] is None


def test_a_tie_with_a_replaced_camera_is_verified(scan, case, drive, studio):
    camsift("enroll", "beta", studio.references("beta"), "--case", case)
    camsift("enroll", "alpha", studio.references("beta"), "--replace", "--case", case)
    scan(write(drive, {"beta.jpg": studio.photo("beta")}))
    assert "1 of 1 confirmed" in camsift("verify", "--case", case).stdout


def test_a_scan_that_was_cut_short_is_not_hidden_by_a_later_one(scan, case, drive, valkey):
    first, second = (write(drive / name, {"a.txt": b"text"}) for name in ("first", "second"))
    warning = f"the last scan of {first} did not reach its end"
    with Background("scan", first, "--case", case, "--broker", valkey.url) as stuck:
        wait_until(lambda: tally(case)["pending"])
        assert warning not in camsift("status", "--case", case).stdout
        stuck.process.send_signal(signal.SIGKILL)
        stuck.process.wait()
    assert warning in scan(second).stdout
    assert all(warning in each for each in outputs(case))
    assert warning not in scan(drive).stdout


def test_a_watch_that_is_stopped_in_its_first_listing_is_warned_of(scan, case, drive, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("producer.crawl.Crawl._record", stop)
    summary = scan(write(drive, {"a.txt": b"text"}), "--watch").stdout
    assert all("did not reach its end" in each for each in (summary, *outputs(case)))
