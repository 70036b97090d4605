"""Brokers that are full, read-only, old or strict, and URLs of every form."""

import base64
import urllib.error
import urllib.request

import pytest

from infra.errors import BrokerError
from infra.services import broker
from infra.services.broker import Broker
from tests.support.commands import Background, camsift, tally, worker
from tests.support.servers import Valkey, free_port
from tests.support.studio import write
from workers.app import create_app


@pytest.mark.parametrize(
    "form",
    [
        "redis://:se;cret+word@127.0.0.1:{port}/3",
        "redis://127.0.0.1:{port}?db=3&password=se;cret+word",
        "redis://default:se%3Bcret+word@127.0.0.1:{port}/0?db=3",
        "unix://{socket}?db=3&password=se;cret+word",
        "unix://:se;cret+word@{socket}?db=3",
    ],
)
def test_both_clients_take_the_same_password_and_database(form, tmp_path_factory):
    folder = tmp_path_factory.mktemp("v")
    server = Valkey(folder, password="se;cret+word")
    server.command += ["--unixsocket", str(folder / "s")]
    with server:
        connection = Broker(form.format(port=server.port, socket=folder / "s"))
        connection.check()
        create_app(connection).send_task("any", queue="screen", ignore_result=True)
        assert connection.client().llen("screen") == 1
        assert list(connection.client().info("keyspace")) == ["db3"]
    assert "cret" not in str(connection)


def test_a_broker_that_refuses_only_large_writes_runs_out_of_patience(valkey, case, drive):
    write(drive, {"a": b"text"})
    with valkey.client() as client:
        client.config_set("maxmemory", client.info("memory")["used_memory"] + 400_000)
    stopped = camsift(
        "scan", drive, "--case", case, "--broker", valkey.url, "--patience", 3, status=1
    )
    assert "gave up after 3 s" in stopped.stderr
    assert "maxmemory" in stopped.stderr.splitlines()[-1]


def test_a_read_only_broker_is_named_on_a_second_scan(valkey, scan, case, drive):
    scan(write(drive, {"a": b"text"}))
    with valkey.client() as client:
        client.replicaof("127.0.0.1", free_port())
    assert (
        "read only"
        in camsift("scan", drive, "--case", case, "--broker", valkey.url, status=1).stderr
    )


def test_a_redis_that_is_too_old_is_refused(valkey, monkeypatch):
    monkeypatch.setattr(broker, "LEAST_VERSION", (99, 0))
    with pytest.raises(BrokerError, match=r"is Redis 7\.\d+, and camsift needs 99\.0"):
        Broker(valkey.url).check()


def test_a_user_with_no_channels_can_work_but_not_be_watched(valkey, case, drive, studio):
    with valkey.client() as client:
        client.execute_command("ACL SETUSER lab on >lab-password ~* resetchannels +@all")
    url = f"redis://lab:lab-password@127.0.0.1:{valkey.port}/0"
    with worker(valkey, "--broker", url) as running:
        camsift(
            "scan", write(drive, {"a.jpg": studio.photo("alpha")}), "--case", case, "--broker", url
        )
        assert "will not show this worker" in running.output
    assert tally(case)["match"] == 1
    assert "channel rights" in camsift("dashboard", "--broker", url, status=1).stderr


def test_a_dashboard_password_need_not_be_ascii(valkey):
    port, env = free_port(), {"CAMSIFT_DASHBOARD_PASSWORD": "pässwörd"}

    def status(password):
        login = base64.b64encode(f"camsift:{password}".encode()).decode()
        request = urllib.request.Request(
            f"http://127.0.0.1:{port}/", headers={"Authorization": f"Basic {login}"}
        )
        try:
            return urllib.request.urlopen(request).status
        except urllib.error.HTTPError as error:
            return error.code

    command = ("dashboard", "--broker", valkey.url, "--dashboard-address", f"127.0.0.1:{port}")
    with Background(*command, env=env) as dashboard:
        dashboard.says("dashboard ready")
        assert (status("pässwörd"), status("wröng")) == (200, 401)
