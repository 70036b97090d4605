"""What one object, a policy or a setting does to a bucket's scan."""

import json
import os
import sys
import time

import pytest

from infra.errors import UnreachableError
from infra.evidence.stores.registry import Stores
from tests.support.commands import camsift, rows
from tests.support.fake_s3 import FakeS3
from tests.support.servers import free_port

FILES = {"case17/a": b"text", "case18/b": b"text"}


@pytest.fixture
def settings(monkeypatch, tmp_path):
    """Call it with the variables, and the text of the config file."""

    def configure(variables, config=""):
        for name in [
            name for name in os.environ if name.startswith("AWS_") or "proxy" in name.lower()
        ]:
            monkeypatch.delenv(name)
        (tmp_path / "config").write_text(config)
        files = {"AWS_CONFIG_FILE": tmp_path / "config", "AWS_SHARED_CREDENTIALS_FILE": os.devnull}
        for name, value in (files | variables).items():
            monkeypatch.setenv(name, str(value))

    return configure


def read_all(source="s3://lab/case17", stores=None):
    store = (stores or Stores()).of(source)
    return [store.open(entry.key).read(1, 2) for entry in store.list(store.resolve(source))]


def test_one_refused_object_is_no_outage_and_keeps_its_own_reason(case, studio):
    refusals = {"denied": (403, "AccessDenied"), "customer-key": (400, "InvalidRequest")}
    names = [*refusals, "a/./own.jpg", "a/../own.jpg", "own.jpg"]
    files = dict.fromkeys(names, studio.photo("alpha"))
    with FakeS3(files, refuse=lambda request: refusals.get(request.key), honours_range=False) as s3:
        camsift("scan", "s3://lab", "--case", case, env=s3.variables)
    found = {uri.removeprefix("s3://lab/"): row for uri, row in rows(case).items()}
    assert [found[name]["verdict"] for name in names] == ["unreadable"] * 2 + ["match"] * 3
    assert "lab/denied: access is denied" in found["denied"]["reason"]
    assert "because of InvalidRequest" in found["customer-key"]["reason"]


def test_a_policy_that_allows_only_one_folder(settings):
    def refuse(request):
        is_allowed = (request.key or request.query.get("prefix", "")).startswith("case17/")
        return None if is_allowed else (403, "AccessDenied")

    with FakeS3(FILES, refuse=refuse) as s3:
        settings(s3.variables)
        assert read_all() == read_all("s3://lab/case17/a") == [b"ex"]
        with pytest.raises(UnreachableError, match="access is denied"):
            read_all("s3://lab/case18")


def needs_token(valid):
    def refuse(request):
        return (
            None
            if request.headers.get("X-Amz-Security-Token") == valid[0]
            else (400, "ExpiredToken")
        )

    return refuse


def test_a_refreshed_session_token_is_picked_up(settings):
    valid, profile = (
        ["first"],
        "[default]\naws_access_key_id=a\naws_secret_access_key=b\naws_session_token=",
    )
    with FakeS3(FILES, refuse=needs_token(valid)) as s3:
        settings({"AWS_ENDPOINT_URL": s3.url}, profile + "first")
        stores = Stores()
        assert read_all(stores=stores)
        valid[0] = "second"
        settings({"AWS_ENDPOINT_URL": s3.url}, profile + "second")
        time.sleep(1.1)
        with pytest.raises(UnreachableError, match="token has expired"):
            read_all(stores=stores)
        assert read_all(stores=stores)


def test_a_profiles_services_endpoint_with_a_path(settings):
    with FakeS3(FILES, base="/storage") as s3:
        config = f"[default]\nservices = lab\n[services lab]\ns3 =\n  endpoint_url = {s3.url}\n"
        settings(
            {"HTTPS_PROXY": f"http://127.0.0.1:{free_port()}"}, config
        )  # no way out, if ignored
        assert read_all() == [b"ex"]


def test_a_role_and_a_credential_process(settings, tmp_path):
    fields = {
        "Version": 1,
        "AccessKeyId": "a",
        "SecretAccessKey": "b",
        "SessionToken": "of-the-role",
    }
    (tmp_path / "give.py").write_text(f"print({json.dumps(fields)!r})")
    configs = [
        f"[default]\ncredential_process = {sys.executable} {tmp_path}/give.py",
        "[default]\nrole_arn = arn:aws:iam::123456789012:role/examiner\nsource_profile = base\n"
        "[profile base]\naws_access_key_id = a\naws_secret_access_key = b",
    ]
    with FakeS3(FILES, refuse=needs_token(["of-the-role"])) as s3:
        for config in configs:
            settings({"AWS_ENDPOINT_URL": s3.url}, config)
            assert read_all() == [b"ex"]


def test_credentials_from_a_metadata_address_are_refused_by_name(settings):
    config = "[default]\nrole_arn = arn:aws:iam::1:role/a\ncredential_source = Ec2InstanceMetadata"
    settings({"AWS_EC2_METADATA_DISABLED": "true"}, config)
    with pytest.raises(UnreachableError, match="credential_source is not supported"):
        read_all()


def test_a_proxy_is_used(settings):
    with FakeS3(FILES) as s3:
        closed = f"http://127.0.0.1:{free_port()}"
        settings(s3.variables | {"AWS_ENDPOINT_URL": closed, "HTTP_PROXY": s3.url})
        assert read_all() == [b"ex"]


def test_a_redirect_to_the_buckets_region_is_followed(settings):
    def refuse(request):
        is_right = "/eu-west-1/" in request.headers["Authorization"]
        return (
            None if is_right else (301, "PermanentRedirect", {"x-amz-bucket-region": "eu-west-1"})
        )

    with FakeS3(FILES, refuse=refuse) as s3:
        settings(s3.variables)
        assert read_all() == [b"ex"]
