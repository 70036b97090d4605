import ssl

import pytest
import trustme
from hypothesis import given
from hypothesis import strategies as st

from infra.evidence.containers.segments import Joined, following_names
from infra.evidence.stores.buffering import ReadAhead
from infra.secrets import redact
from prnu_core.decoding.bytesource import MemoryBytes
from tests.support.commands import Background, camsift, rows, tally
from tests.support.relay import Relay
from tests.support.servers import ACCESS_KEY, SECRET_KEY

CONTENT = bytes(range(251))


@given(st.integers(1, 99), st.lists(st.tuples(st.integers(0, 300), st.integers(0, 300))))
def test_buffered_and_joined_reads_are_those_of_the_content(size, reads):
    parts = [MemoryBytes(CONTENT[at : at + size]) for at in range(0, len(CONTENT), size)]
    source = ReadAhead(Joined(parts), size)
    assert [source.read(at, n) for at, n in reads] == [CONTENT[at : at + n] for at, n in reads]


def test_segment_names_go_on_past_99():
    assert list(following_names("a.E01"))[97:100] == ["a.E99", "a.EAA", "a.EAB"]
    assert next(following_names("a.dd.001")) == "a.dd.002"
    assert not list(following_names("a.dd"))


@pytest.mark.parametrize("kind", ["s3", "seaweed"])
def test_a_prefix_is_a_folder_or_one_object_whatever_the_names(case, request, kind):
    server = request.getfixturevalue(kind)
    names = [
        "dcim/a b+c%20#?.jpg",
        "dcim/写真/ü&<.jpg",
        "dcim/line\nbreak",
        "one",
        "one-more",
        "dcim2/x",
    ]
    bucket = server.bucket(dict.fromkeys(names, b"text"))
    sources = f"s3://{bucket}/dcim/", f"s3://{bucket}/one"
    camsift("scan", *sources, "--case", case, "--workers", 1, env=server.variables())
    assert {uri: row["verdict"] for uri, row in rows(case).items()} == {
        f"s3://{bucket}/{name}": "not-an-image" for name in names[:4]
    }


def test_references_from_a_bucket_through_a_profile(s3, studio, tmp_path):
    bucket = s3.bucket(
        (path.name, path.read_bytes()) for path in studio.references("beta").iterdir()
    )
    (tmp_path / "config").write_text(f"[profile lab]\nendpoint_url = http://127.0.0.1:{s3.port}\n")
    (tmp_path / "keys").write_text(
        f"[lab]\naws_access_key_id={ACCESS_KEY}\naws_secret_access_key={SECRET_KEY}\n"
    )
    env = {
        "AWS_PROFILE": "lab",
        "AWS_CONFIG_FILE": f"{tmp_path}/config",
        "AWS_SHARED_CREDENTIALS_FILE": f"{tmp_path}/keys",
    }
    assert (
        "5 flat references"
        in camsift("enroll", "beta", f"s3://{bucket}", "--case", tmp_path / "case", env=env).stdout
    )


def test_tls_with_a_private_authority_and_no_secret_on_record(s3, valkey, case, studio, tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    source = f"s3://{s3.bucket({'a.jpg': studio.photo('alpha')})}"
    with Relay(s3.port, tls=context) as https, Relay(valkey.port, tls=context) as rediss:
        url = f"rediss://:{valkey.password}@127.0.0.1:{rediss.port}/0"
        untrusting = s3.variables(https.port, "https")
        env = untrusting | {"CAMSIFT_CA_FILE": f"{tmp_path}/ca.pem"}
        command = ("scan", source, "--case", case, "--broker", url)
        refusals = [
            camsift(*command, env=each, status=1).stderr for each in (untrusting, s3.variables())
        ]
        assert all("certificate verify failed" in refusal for refusal in refusals)
        with Background(
            "worker", "--broker", url, "--workers", 1, "--log-level", "debug", env=env
        ) as working:
            done = camsift(*command, "--log-level", "debug", env=env)
            shown = working.output + done.stdout + done.stderr + "".join(refusals)
    assert tally(case)["match"] == 1
    camsift("report", "--case", case)
    kept = b"".join(path.read_bytes() for path in case.iterdir() if path.is_file())
    assert b"rediss://***@127.0.0.1" in kept
    for secret in (valkey.password, SECRET_KEY):
        assert secret.encode() not in kept + shown.encode() + b"".join(
            r for r in rediss.requests if b"AUTH" not in r
        )


@pytest.mark.parametrize(
    "url",
    [
        "redis://:hunter2@h/0",
        "--broker=rediss://me:hun@ter2@h",
        "unix:///s?password=hunter2",
        "redis://hunter2@h",
        "redis://:it's ter2@h",
    ],
)
def test_redaction(url):
    assert "ter2" not in redact(url)
