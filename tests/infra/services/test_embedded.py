from infra.services.embedded import valkey_binary
from tests.support.commands import camsift, tally
from tests.support.studio import write


def test_the_systems_valkey_comes_first(monkeypatch, tmp_path):
    (tmp_path / "valkey-server").touch(mode=0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert valkey_binary() == str(tmp_path / "valkey-server")


def test_a_scan_needs_no_valkey_on_the_system(case, drive, studio):
    write(drive, {"own.jpg": studio.photo("alpha")})
    camsift("scan", drive, "--case", case, "--workers", 1, env={"PATH": str(drive)})
    assert tally(case)["match"] == 1
