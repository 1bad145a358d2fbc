"""What the packages must withstand: a network that loses Purser's replies, and sellers that misbehave."""

import base64
import contextlib
import itertools
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from .api import HTTP, micros
from .chain import NETWORK, USDC
from .processes import WAIT_SECONDS

PAY_TO = "0x" + "12" * 20


class Seen(NamedTuple):
    method: str
    path: str
    headers: dict[str, str]
    body: bytes

    @property
    def payment(self):
        return self.headers.get("payment-signature")


class Exchange(BaseHTTPRequestHandler):
    def serve(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.seen = Seen(self.command, self.path, {name.lower(): value for name, value in self.headers.items()}, body)
        self.server.seen.append(self.seen)
        with contextlib.suppress(ConnectionError):
            self.server.behave(self)

    do_GET = do_POST = do_DELETE = serve

    def answer(self, status, body=b"", headers=None):
        """With no length, so the body goes on until the behaviour returns."""
        self.send_response(status)
        for name, value in {"Connection": "close", **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def hang(self, seconds=WAIT_SECONDS):
        """False once the server is stopping."""
        return not self.server.stopping.wait(seconds)

    def log_message(self, *_):
        pass


class Peer(ThreadingHTTPServer):
    """Answers as `behave(exchange)` says, and keeps every request in `seen`."""

    def __init__(self, behave):
        super().__init__(("127.0.0.1", 0), Exchange)
        self.behave, self.seen, self.stopping = behave, [], threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=[0.005], daemon=True).start()

    def __exit__(self, *_):
        self.stopping.set()
        self.shutdown()
        self.server_close()


LOSSES = [
    lambda exchange, reply: None,
    lambda exchange, reply: exchange.answer(503, b'{"message": "Service Unavailable"}'),
    lambda exchange, reply: exchange.answer(reply.status_code, reply.content[:10]),
    lambda exchange, reply: exchange.answer(429, b"Slow down", {"Retry-After": "0"}),
    lambda exchange, reply: exchange.answer(504, b"<html>"),
]


def relay_to(api, is_lost, losses=LOSSES):
    """Every request reaches Purser. Its reply is lost if `is_lost(n)`, counting from 0, in each of the ways in turn."""
    count, ways = itertools.count(), itertools.cycle(losses)

    def behave(exchange):
        method, path, headers, body = exchange.seen
        passed = {name: headers[name] for name in ("authorization", "idempotency-key") if name in headers}
        reply = HTTP.request(method, api.url + path, headers=passed, content=body, timeout=WAIT_SECONDS)
        if is_lost(next(count)):
            next(ways)(exchange, reply)
        else:
            exchange.answer(reply.status_code, reply.content)

    return Peer(behave)


def offer(dollars, **changes):
    terms = {"scheme": "exact", "network": NETWORK, "asset": USDC, "amount": micros(dollars), "payTo": PAY_TO}
    return terms | {"maxTimeoutSeconds": 300, "extra": {"name": "USDC", "version": "2"}} | changes


def demand(exchange, offers=None):
    resource = {"url": exchange.server.url + exchange.path}
    document = {"x402Version": 2, "resource": resource, "accepts": offers or [offer("0.01")]}
    exchange.answer(402, b"{}", {"PAYMENT-REQUIRED": base64.b64encode(json.dumps(document).encode()).decode()})


def deliver(exchange):
    exchange.answer(200, b"goods")


def paywall(once_paid=deliver, offers=None):
    """A seller that takes any payment header on trust."""
    return Peer(lambda exchange: once_paid(exchange) if exchange.seen.payment else demand(exchange, offers))
