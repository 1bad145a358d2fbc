"""Runs a function binary as Lambda would, with loopback stand-ins for the runtime API and the AWS services."""

import base64
import hmac
import json
import os
import queue
import secrets
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

from .processes import WAIT_SECONDS

CHAIN_KEY_ID = "arn:aws:kms:us-east-1:111122223333:key/00000000-0000-4000-8000-000000000000"
PROVIDER_KEY_ID = "arn:aws:kms:us-east-1:111122223333:key/00000000-0000-4000-8000-000000000001"
NODE_SECRET_ID = "node-url"
ROOT_SECRET_ID = "root"
UNSIGNED = {"authorization": "AWS4-HMAC-SHA256 Credential=a, SignedHeaders=b, Signature=c", "x-amz-date": "0"}


def ask_store(store, operation, request):
    headers = UNSIGNED | {
        "x-amz-target": f"DynamoDB_20120810.{operation}",
        "content-type": "application/x-amz-json-1.0",
    }
    return httpx.post(store.url, content=json.dumps(request), headers=headers)


class JsonHandler(BaseHTTPRequestHandler):
    def document(self):
        return json.loads(self.rfile.read(int(self.headers["content-length"])))

    def answer(self, document, status=200, headers=None):
        body = json.dumps(document).encode()
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in ((headers or {}) | {"content-length": len(body)}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)


class StandIn(ThreadingHTTPServer):
    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)
        self.host = f"127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class AwsHandler(JsonHandler):
    def do_POST(self):
        request, aws = self.document(), self.server
        match self.headers.get("x-amz-target", self.path), request:
            case "TrentService.GenerateMac", {"KeyId": key, "MacAlgorithm": "HMAC_SHA_256"} if key == CHAIN_KEY_ID:
                aws.mac_calls += 1
                mac = base64.b64encode(aws.mac(base64.b64decode(request["Message"]))).decode()
                self.answer({"KeyId": key, "MacAlgorithm": "HMAC_SHA_256", "Mac": mac})
            case "TrentService.Decrypt", {"KeyId": key, "CiphertextBlob": sealed} if key == PROVIDER_KEY_ID:
                aws.decrypt_calls += 1
                self.answer({"KeyId": key, "Plaintext": sealed})
            case "secretsmanager.GetSecretValue", {"SecretId": secret} if secret == NODE_SECRET_ID:
                aws.secret_calls += 1
                self.answer({"SecretString": aws.node_url})
            case "secretsmanager.GetSecretValue", {"SecretId": secret} if secret == ROOT_SECRET_ID:
                self.answer({"SecretString": aws.root_secret})
            case "/v2/email/outbound-emails", _:
                aws.mail.append(request["Content"]["Simple"]["Body"]["Text"]["Data"])
                self.answer({"MessageId": str(len(aws.mail))})
            case target, _:
                self.answer({"__type": "AccessDeniedException", "message": f"{target} {request}"}, 400)


class Aws(StandIn):
    """An HMAC key, made anew each time, a key that decrypts a text to itself, two secrets, and the mail's texts."""

    def __init__(self, node_url):
        super().__init__(AwsHandler)
        self.node_url, self.mac_calls, self.decrypt_calls, self.secret_calls = node_url, 0, 0, 0
        self.root_secret, self.mail = json.dumps({"v1": secrets.token_hex(32)}), []
        self.replace_key()

    def replace_key(self):
        self._key = secrets.token_bytes(32)

    def mac(self, message):
        return hmac.digest(self._key, message, "sha256")


class Stream:
    """A streamed reply, which the test reads as Lambda would: a prelude of JSON, eight zero bytes, then the body."""

    def __init__(self, connection):
        self._connection, self.is_over, begun = connection, threading.Event(), b""
        while bytes(8) not in begun:
            begun += self._read_chunk()
        prelude, _, self.body = begun.partition(bytes(8))
        self.prelude = json.loads(prelude)

    def _read_chunk(self):
        return self._connection.read(int(self._connection.readline(), 16) + 2)[:-2]

    def read_until(self, text):
        while text not in self.body:
            chunk = self._read_chunk()
            assert chunk, f"it ended without {text}: {self.body}"
            self.body += chunk

    def read_to_end(self):
        while chunk := self._read_chunk():
            self.body += chunk
        self.is_over.set()
        return self.body

    def abandon(self):
        """Answers the function at once and hangs up, so that its writes fail."""
        self.is_over.set()


class RuntimeHandler(JsonHandler):
    timeout = WAIT_SECONDS

    def do_GET(self):
        self.server.is_idle.set()
        if event := self.server.events.get():
            self.server.is_idle.clear()
            deadline_ms = int((time.time() + WAIT_SECONDS) * 1000)
            self.answer(event, 200, {"lambda-runtime-aws-request-id": "1", "lambda-runtime-deadline-ms": deadline_ms})

    def do_POST(self):
        if self.headers["lambda-runtime-function-response-mode"] == "streaming":
            self.relay(Stream(self.rfile))
        else:
            self.server.replies.put(self.document())
        self.answer({}, 202)

    def relay(self, stream):
        self.server.replies.put(stream)
        stream.is_over.wait(WAIT_SECONDS)


class Runtime(StandIn):
    def __init__(self):
        super().__init__(RuntimeHandler)
        self.events, self.replies = queue.Queue(), queue.Queue()
        # The function has asked for its next event, which is when Lambda freezes it.
        self.is_idle = threading.Event()

    def send(self, path, key, body):
        """POSTs as API Gateway would. Returns what the function gave to Lambda."""
        self.events.put(
            {
                "version": "2.0",
                "rawPath": path,
                "headers": {"authorization": f"Bearer {key}", "content-type": "application/json"},
                "requestContext": {"timeEpoch": int(time.time() * 1000), "http": {"method": "POST"}},
                "body": json.dumps(body),
                "isBase64Encoded": False,
            }
        )
        return self.replies.get(timeout=WAIT_SECONDS)

    def post(self, path, key, body):
        reply = self.send(path, key, body)
        assert reply.get("statusCode") == 201, reply
        return json.loads(reply["body"])


@contextmanager
def deployed(binary, store, aws, emulator=(), **variables):
    """One instance of a function, which stays warm. Its log goes to the test's own output."""
    with Runtime() as runtime:
        environment = {name: value for name, value in os.environ.items() if name.startswith("AWS_")} | {
            "AWS_ENDPOINT_URL": f"http://{aws.host}",
            "AWS_ENDPOINT_URL_DYNAMODB": store.url,
            "AWS_LAMBDA_RUNTIME_API": runtime.host,
            "AWS_LAMBDA_FUNCTION_NAME": binary.name,
            "AWS_LAMBDA_FUNCTION_VERSION": "$LATEST",
            "AWS_LAMBDA_FUNCTION_MEMORY_SIZE": "256",
            "PURSER_TABLE": "purser",
            "PURSER_MODE": "test",
            "PURSER_STACK": "purser",
            "PURSER_CHAIN_KEY_ID": CHAIN_KEY_ID,
            "PURSER_PROVIDER_KEY_ID": PROVIDER_KEY_ID,
            "PURSER_NODE_SECRET_ID": NODE_SECRET_ID,
            "PURSER_ROOT_SECRET_ID": ROOT_SECRET_ID,
            "PURSER_SENDER": "purser@example.com",
        }
        with subprocess.Popen([*emulator, binary], stdin=subprocess.DEVNULL, env=environment | variables) as process:
            try:
                yield runtime
            finally:
                process.kill()
                runtime.events.put(None)
