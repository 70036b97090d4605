import io
import json
import re

import pytest
import urllib3
from minio import Minio

from tests.support.review import Visitor
from tests.support.waiting import wait_until

OWN, FOREIGN = 60, 20


@pytest.mark.timeout(2400)
def test_the_stack_from_its_first_start_to_a_restart(stack, studio):
    def get(port, path, **options):
        return urllib3.request("GET", f"http://127.0.0.1:{stack.ports[port]}{path}", **options)

    def counts():
        found = re.findall(
            r'camsift_files\{verdict="(.*)"\} (\d+)', get("METRICS_PORT", "/").data.decode()
        )
        return {verdict: int(count) for verdict, count in found if count != "0"}

    def upload(files):
        for name, content in files.items():
            store.put_object("evidence", name, io.BytesIO(content), len(content))

    def results():
        listed = stack.camsift("results", "--all", "--format", "jsonl")
        return [json.loads(line) for line in listed.splitlines()]

    def workers():
        login = urllib3.make_headers(basic_auth=":".join(logins["Flower"]))
        listed = get("FLOWER_PORT", "/workers?json=1", headers=login).json()["data"]
        return sum(each["status"] for each in listed)

    def signed_in():
        visitor = Visitor(f"http://127.0.0.1:{stack.ports['REVIEW_PORT']}/")
        assert visitor.first.status == 401
        name, password = logins["The review page"]
        assert visitor.post("/sign-in", name=name, password=password).status == 303
        return visitor

    # It comes up with no manual step, and nothing has had to start twice.
    stack.up()
    containers = stack.compose("ps", "--quiet").split()
    states = stack.docker(
        "inspect", "-f", "{{.RestartCount}} {{.HostConfig.ReadonlyRootfs}}", *containers
    )
    assert states.splitlines() == ["0 true"] * 7
    shown = stack.compose("run", "--rm", "-T", "secrets", "show", "/secrets")
    logins = {
        what: tuple(login.split())
        for what, login in (line.split(": ") for line in shown.splitlines())
    }
    store = Minio(f"127.0.0.1:{stack.ports['S3_PORT']}", *logins["The store"], secure=False)

    upload({"own.jpg": studio.photo("alpha"), "other.jpg": studio.photo("beta")})
    assert "compiling" not in stack.camsift(
        "enroll", "suspect", "/evidence/suspect", with_logs=True
    )
    wait_until(lambda: counts() == {"match": 1, "not-detected": 1})
    assert ", running\n" in stack.camsift("status")
    assert get("FLOWER_PORT", "/").status == 401
    wait_until(lambda: workers() == 2)

    visitor = signed_in()
    (match,) = visitor.listed()
    assert visitor.get(f"/pictures/{match}/small?look=grey").status == 200
    visitor.decide(match, "confirmed")
    assert visitor.post("/results/export/report", kind="pdf").data.startswith(b"%PDF")

    # The worker is killed with work in hand, and two others take over.
    (worker,) = stack.compose("ps", "--quiet", "full-test").split()
    stack.docker("pause", worker)
    upload({f"own/{n}.jpg": studio.photo("alpha", n + 1) for n in range(OWN)})
    upload({f"other/{n}.jpg": studio.photo("beta", n + 1) for n in range(FOREIGN)})
    stack.docker("unpause", worker)
    wait_until(lambda: counts()["match"] > 1)
    stack.docker("kill", worker)
    assert counts()["pending"]
    stack.up("--no-deps", "--scale", "full-test=2", "full-test")
    done = {"match": OWN + 1, "not-detected": FOREIGN + 1}
    wait_until(lambda: counts() == done)
    wait_until(lambda: workers() == 3)
    before, logs = results(), stack.compose("logs")
    assert len({row["uri"] for row in before}) == len(before) == sum(done.values())
    assert not [each for each in ("compiling", "relying on sweeps", "Traceback") if each in logs]
    assert not [password for _, password in logins.values() if password in logs]

    # New containers keep the case, its decision and the passwords, and go on watching.
    stack.compose("down")
    stack.up()
    assert results() == before
    assert signed_in().listed("decision=confirmed") == [match]
    upload({"later.jpg": studio.photo("alpha", OWN + 1)})
    wait_until(lambda: counts().get("match") == OWN + 2)
