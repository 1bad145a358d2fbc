"""Loopback servers that do what a test tells them to, and record what they were sent."""

import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from .api import HTTP
from .processes import WAIT_SECONDS

PAYMENT_HEADERS = ("PAYMENT-SIGNATURE", "X-PAYMENT")
HANG_UP, HANG = object(), object()


@dataclass(frozen=True)
class Seen:
    method: str
    path: str
    headers: Message
    body: bytes

    @property
    def payment(self):
        return next((self.headers[name] for name in PAYMENT_HEADERS if name in self.headers), None)


@dataclass(frozen=True)
class Answer:
    """`body` is bytes, or pieces to send until they end or the client leaves. A piece may be HANG.

    A header that is a list is sent once for each value.
    """

    status: int = 200
    body: object = b""
    headers: dict = field(default_factory=dict)


def redirect(location, status=302):
    return Answer(status, headers={"Location": location})


def passed_on(seen, url):
    headers = {name: value for name, value in seen.headers.items() if name.lower() != "host"}
    reply = HTTP.request(seen.method, url + seen.path, content=seen.body, headers=headers, timeout=WAIT_SECONDS)
    return Answer(reply.status_code, reply.content)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        seen = Seen(self.command, self.path, self.headers, self.rfile.read(int(self.headers["content-length"] or 0)))
        self.server.seen.append(seen)
        answer = self.server.script(seen)
        if answer is HANG:
            self.server.ended.wait(WAIT_SECONDS)
        elif answer is not HANG_UP:
            with suppress(ConnectionError):
                self.send(answer)

    do_POST = do_PUT = do_PATCH = do_DELETE = do_GET

    def send(self, answer):
        self.send_response(answer.status)
        for name, values in answer.headers.items():
            for value in values if isinstance(values, list) else [values]:
                self.send_header(name, value)
        self.end_headers()
        for piece in [answer.body] if isinstance(answer.body, bytes) else answer.body:
            if piece is HANG:
                self.server.ended.wait(WAIT_SECONDS)
            else:
                self.wfile.write(piece)

    def log_message(self, *_):
        pass


class Scripted(ThreadingHTTPServer):
    """`script` takes a Seen, and returns an Answer, HANG or HANG_UP."""

    request_queue_size = 64

    def __init__(self, script):
        super().__init__(("127.0.0.1", 0), Handler)
        self.script, self.seen, self.ended = script, [], threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}"

    @property
    def payments(self):
        return [seen.payment for seen in self.seen if seen.payment]


@contextmanager
def scripted(script):
    with Scripted(script) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.ended.set()
            server.shutdown()
