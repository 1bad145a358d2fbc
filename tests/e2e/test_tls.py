"""A function as it is deployed speaks TLS to the store, and trusts only the system's certificates."""

import json
import os
import queue
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import trustme

from support.processes import BUILD_SECONDS, ROOT, TARGET, WAIT_SECONDS, run

pytestmark = pytest.mark.cargo

UNREADABLE = b"-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"
EVENT = {
    "version": "2.0",
    "rawPath": "/v1/account",
    "headers": {"authorization": "Bearer psr_test_unknown"},
    "requestContext": {"timeEpoch": 0, "http": {"method": "GET"}},
}


class Handler(BaseHTTPRequestHandler):
    """Lambda's runtime API with one event to give, and a DynamoDB that holds nothing."""

    def do_GET(self):
        if self.server.posted.empty():
            self.answer(EVENT, {"lambda-runtime-aws-request-id": "1", "lambda-runtime-deadline-ms": "0"})

    def do_POST(self):
        self.server.posted.put(json.loads(self.rfile.read(int(self.headers["content-length"]))))
        self.answer({"Responses": {}}, {})

    def answer(self, document, headers):
        body = json.dumps(document).encode()
        with suppress(ConnectionError):
            self.send_response(200)
            for name, value in (headers | {"content-length": len(body)}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)


@contextmanager
def serving(authority=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posted = queue.Queue()
        if authority:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            authority.issue_cert("127.0.0.1").configure_cert(context)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture(scope="module")
def function():
    run("cargo", "build", "--locked", "--workspace", "--bin", "get_account", cwd=ROOT, timeout=BUILD_SECONDS)
    return TARGET / "debug/get_account"


@pytest.mark.parametrize(
    ("bundle", "status"),
    [(["other", "store"], 401), (["unreadable", "store"], 401), (["other"], 503)],
)
def test_the_store_is_asked_only_if_the_bundle_vouches_for_it(function, tmp_path, bundle, status):
    authority = trustme.CA()
    roots = {"store": authority.cert_pem.bytes(), "other": trustme.CA().cert_pem.bytes(), "unreadable": UNREADABLE}
    (tmp_path / "bundle.pem").write_bytes(b"".join(roots[name] for name in bundle))
    with serving() as runtime, serving(authority) as store:
        environment = {name: value for name, value in os.environ.items() if name.startswith("AWS_")} | {
            "AWS_ENDPOINT_URL": f"https://127.0.0.1:{store.server_port}",
            "AWS_LAMBDA_RUNTIME_API": f"127.0.0.1:{runtime.server_port}",
            "AWS_LAMBDA_FUNCTION_NAME": "get_account",
            "AWS_LAMBDA_FUNCTION_VERSION": "$LATEST",
            "AWS_LAMBDA_FUNCTION_MEMORY_SIZE": "256",
            "PURSER_TABLE": "purser",
            "PURSER_MODE": "test",
            "SSL_CERT_FILE": str(tmp_path / "bundle.pem"),
        }
        with subprocess.Popen([function], env=environment) as process:
            try:
                assert runtime.posted.get(timeout=WAIT_SECONDS)["statusCode"] == status
            finally:
                process.kill()
        assert store.posted.empty() == (status == 503)
