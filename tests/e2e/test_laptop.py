"""Operator commands on a deployed table: credentials from a profile, over a slow link. AWS is a stand-in."""

import json
import os
import re
import threading
import time
from contextlib import suppress
from hashlib import sha1
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from support.api import HTTP
from support.processes import PURSER, run

BYTES_PER_SECOND = 2_000_000 // 8
CREATE = ("account", "create", "--name", "A", "--email", "a@example.com")
EXPORTED = json.dumps({"Version": 1, "AccessKeyId": "EXPORTED", "SecretAccessKey": "local"})
LOGIN = "login_session = arn:aws:iam::111122223333:user/operator\n"
SINGLE_SIGN_ON = """sso_session = firm
sso_account_id = 111122223333
sso_role_name = Operator
[sso-session firm]
sso_region = us-east-1
sso_start_url = http://127.0.0.1:1/start
"""


class Aws(BaseHTTPRequestHandler):
    """The single sign-on portal, and DynamoDB at 2 Mbit/s."""

    def do_GET(self):
        if self.headers["x-amz-sso_bearer_token"] != "signed-in":
            return self.answer(401, b'{"__type": "UnauthorizedException", "message": "Session token not found"}')
        expiration = int(time.time() + 3600) * 1000
        role = {"accessKeyId": "ROLE", "secretAccessKey": "local", "sessionToken": "local", "expiration": expiration}
        self.answer(200, json.dumps({"roleCredentials": role}).encode())

    def do_POST(self):
        self.server.signers.add(re.search(r"Credential=(\w+)", self.headers["authorization"]).group(1))
        body = self.rfile.read(int(self.headers["content-length"]))
        reply = HTTP.post(self.server.store.url, content=body, headers=dict(self.headers))
        is_scan = self.headers["x-amz-target"].endswith(".Scan")
        self.answer(reply.status_code, reply.content.ljust(1_000_000 if is_scan else 0))

    def answer(self, status, body):
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("content-length", len(body))
            self.end_headers()
            for start in range(0, len(body), 10_000):
                time.sleep(self.wfile.write(body[start : start + 10_000]) / BYTES_PER_SECOND)


@pytest.fixture
def aws(store):
    with ThreadingHTTPServer(("127.0.0.1", 0), Aws) as server:
        server.store, server.signers = store, set()
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def purser(aws, tmp_path, monkeypatch):
    """Runs a command with `profile` as the only source of credentials, and `cli` as the `aws` command."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    environment = {
        "HOME": str(tmp_path),
        "PATH": f"{tmp_path}:{os.defpath}",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{aws.server_port}",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_PROFILE": "work",
    }
    (tmp_path / ".aws/sso/cache").mkdir(parents=True)

    def run_with(profile, *command, cli="exit 1", region="region = us-east-1", succeeds=True):
        (tmp_path / ".aws/config").write_text(f"[profile work]\n{region}\n{profile}")
        (tmp_path / "aws").write_text(f'#!/bin/sh\necho "$AWS_PROFILE $*" >>~/calls\n{cli}\n')
        (tmp_path / "aws").chmod(0o755)
        return run(PURSER, *command, "--table", "purser", "--mode", "test", env=environment, succeeds=succeeds)

    return run_with


def sign_on(home, token):
    cached = {"accessToken": token, "expiresAt": "2100-01-01T00:00:00Z"}
    (home / f".aws/sso/cache/{sha1(b'firm').hexdigest()}.json").write_text(json.dumps(cached))


def test_a_slow_credential_process_is_waited_for_and_run_once(purser, aws, tmp_path):
    purser("credential_process = aws slowly", *CREATE, cli=f"sleep 3; echo '{EXPORTED}'")
    assert (aws.signers, (tmp_path / "calls").read_text()) == ({"EXPORTED"}, "work slowly\n")


def test_an_audit_gets_a_full_page_over_a_slow_link(purser):
    keys = "aws_access_key_id = local\naws_secret_access_key = local"
    purser(keys, *CREATE)
    assert "The books are right" in purser(keys, "audit").stdout


def test_a_single_sign_on_session_is_used(purser, aws, tmp_path):
    sign_on(tmp_path, "signed-in")
    purser(SINGLE_SIGN_ON, *CREATE)
    assert aws.signers == {"ROLE"}


@pytest.mark.parametrize(
    "profile", [LOGIN, f"role_arn = arn:aws:iam::111122223333:role/r\nsource_profile = me\n[profile me]\n{LOGIN}"]
)
def test_an_aws_login_session_is_used_through_the_cli(purser, aws, tmp_path, profile):
    purser(profile, *CREATE, cli=f"echo '{EXPORTED}'")
    assert aws.signers == {"EXPORTED"}
    assert (tmp_path / "calls").read_text() == "work configure export-credentials --format process\n"


@pytest.mark.parametrize(
    ("profile", "options", "words"),
    [
        (SINGLE_SIGN_ON, {}, ["aws sso login", "Session token not found"]),
        (LOGIN, {"cli": "echo The session has expired >&2; exit 255"}, ["aws login", "The session has expired"]),
        ("", {}, ["no AWS credentials"]),
        (LOGIN, {"region": ""}, ["AWS_REGION"]),
    ],
)
def test_a_command_that_cannot_sign_in_says_why(purser, aws, tmp_path, profile, options, words):
    sign_on(tmp_path, "signed-out")
    complaint = purser(profile, *CREATE, succeeds=False, **options).stderr
    assert all(word in complaint for word in words), complaint
    assert not aws.signers
