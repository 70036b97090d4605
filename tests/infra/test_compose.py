"""The compose file and its set-up, with no container. `make test-compose` runs the stack itself."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

from camsift.compose_setup import setup
from camsift.review.passwords import Passwords
from infra.services.broker import Broker
from tests.support.commands import camsift

FILE = Path(__file__).parents[2] / "infra/compose.yaml"
STEPS = ("secrets", "bucket")
OURS = (*STEPS, "producer", "screen", "full-test", "flower", "review")


@pytest.fixture
def services(tools):
    tools("docker-compose")
    command = [shutil.which("docker-compose"), "--env-file", "/dev/null", "-f", FILE]
    done = subprocess.run([*command, "config", "--format", "json"], env={}, capture_output=True)
    return json.loads(done.stdout)["services"]


def test_the_stack_needs_no_variable_is_closed_and_looks_after_itself(services):
    assert set(services) == {*OURS, "redis", "minio"}
    assert {services[name]["user"] for name in OURS} == {"10001"}
    for name, service in services.items():
        assert service["read_only"]
        assert all(port["host_ip"] == "127.0.0.1" for port in service.get("ports", ()))
        assert not any(
            v for k, v in service.get("environment", {}).items() if k.endswith("PASSWORD")
        )
        assert all(
            each["read_only"] for each in service["volumes"] if each["target"] == "/evidence"
        )
        if name not in STEPS:
            assert service["restart"] == "unless-stopped"
            assert service["healthcheck"]["test"]


def run_setup(*words, **variables):
    done = CliRunner().invoke(setup, list(map(str, words)), env=variables, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def test_secrets_are_drawn_once_unless_they_are_given(tmp_path):
    shown = []
    for folder in (tmp_path / "one", tmp_path / "one", tmp_path / "other"):
        assert not run_setup("secrets", folder, folder / "examiners", REDIS_PASSWORD="p@ss/:word")
        shown.append(run_setup("show", folder, MINIO_USER="camsift"))
    assert shown[0] == shown[1] != shown[2]
    assert (
        Broker((folder / "broker/url").read_text()).client().get_connection_kwargs()["password"]
        == "p@ss/:word"
    )
    passwords = Passwords(folder / "examiners")
    assert passwords.check(*shown[2].splitlines()[0].split()[-2:])
    passwords.set("examiner", None)
    run_setup("secrets", folder, folder / "examiners")
    assert not passwords.read()


def test_the_bucket_is_made_with_a_key_from_a_file(s3, scan, tmp_path):
    variables = s3.variables()
    (tmp_path / "key").write_text(variables["AWS_SECRET_ACCESS_KEY"] + "\n")
    variables |= {"AWS_SECRET_ACCESS_KEY": "", "AWS_SECRET_ACCESS_KEY_FILE": str(tmp_path / "key")}
    for _ in range(2):
        run_setup("bucket", "made-by-setup", **variables)
    assert s3.client.bucket_exists("made-by-setup")
    missing = {"CAMSIFT_BROKER_FILE": str(tmp_path / "none")}
    assert "CAMSIFT_BROKER_FILE names" in camsift("worker", env=missing, status=2).stderr
