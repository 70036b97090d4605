"""No container runs here: the file is checked, and our services' commands run on local servers."""

import json
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.commands import CAMSIFT, Background, camsift, environment, tally
from tests.support.servers import ACCESS_KEY, SECRET_KEY, free_port
from tests.support.waiting import wait_until

FILE = Path(__file__).parents[2] / "infra/compose.yaml"
OURS = ("producer", "screen", "full-test", "flower", "review")
SECRETS = {
    "REDIS_PASSWORD": "pw",
    "MINIO_USER": ACCESS_KEY,
    "MINIO_PASSWORD": SECRET_KEY,
    "DASHBOARD_PASSWORD": "pw",
}


@pytest.fixture(autouse=True)
def _compose(tools):
    tools("docker-compose")


def config(variables):
    command = [shutil.which("docker-compose"), "--env-file", "/dev/null", "-f", FILE]
    return subprocess.run(
        [*command, "config", "--format", "json"],
        env={"EVIDENCE_DIR": "/tmp", **variables},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("missing", SECRETS)
def test_no_secret_has_a_default(missing):
    refused = config({name: value for name, value in SECRETS.items() if name != missing})
    assert refused.returncode != 0
    assert missing in refused.stderr


def test_the_stack_is_closed_and_looks_after_itself():
    services = json.loads(config(SECRETS).stdout)["services"]
    assert set(services) == {*OURS, "redis", "minio"}
    for service in services.values():
        assert service["restart"] == "unless-stopped"
        assert service["healthcheck"]["test"]
        assert all(port["host_ip"] == "127.0.0.1" for port in service.get("ports", ()))
        assert all(
            each["read_only"] for each in service.get("volumes", ()) if each["type"] == "bind"
        )
    assert {services[name]["user"] for name in OURS} == {"10001"}


def test_our_services_do_the_job_and_pass_their_health_checks(s3, valkey, studio, tmp_path):
    bucket = s3.bucket({"own.jpg": studio.photo("alpha"), "other.jpg": studio.photo("beta")})
    text = config(SECRETS | {"REDIS_PASSWORD": valkey.password, "BUCKET": bucket}).stdout
    for inside, here in {
        "redis:6379": f"127.0.0.1:{valkey.port}",
        "minio:9000": f"127.0.0.1:{s3.port}",
        "/cases": str(tmp_path),
        '"/evidence"': json.dumps(str(studio.references("alpha"))),
        ":8484": f":{free_port()}",
        "0.0.0.0": "127.0.0.1",
        ":9464": f":{free_port()}",
        ":5555": f":{free_port()}",
    }.items():
        text = text.replace(inside, here)
    services = {name: json.loads(text)["services"][name] for name in OURS}

    (tmp_path / "examiners").touch()  # as the image has it

    def is_healthy(service):
        _, program, *arguments = service["healthcheck"]["test"]
        command = [*{"camsift": CAMSIFT, "python": [sys.executable]}[program], *arguments]
        return not subprocess.run(
            command, env=environment(service["environment"]), capture_output=True
        ).returncode

    assert not any(map(is_healthy, services.values()))
    with ExitStack() as stack:
        for service in services.values():
            stack.enter_context(Background(*service["command"], env=service["environment"]))
        wait_until(lambda: tally(tmp_path / "case"))
        camsift(
            "enroll", "alpha", studio.references("alpha"), env=services["producer"]["environment"]
        )
        wait_until(
            lambda: (
                tally(tmp_path / "case")["match"] == tally(tmp_path / "case")["not-detected"] == 1
            )
        )
        wait_until(lambda: all(map(is_healthy, services.values())))
