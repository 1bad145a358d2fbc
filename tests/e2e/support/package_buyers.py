"""The two packages behind one face, so that each test holds for both. A call answers a dict, also when it fails."""

import asyncio
import base64
import dataclasses
import json
import re
import select
import subprocess
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import httpx

from purser import Purser
from purser._addresses import is_public

from .processes import WAIT_SECONDS

PROGRAM = Path(__file__).parents[1] / "buyers" / "package_buyer.mjs"


class Buyer:
    def using(self, api, timeout=WAIT_SECONDS, retry_for=WAIT_SECONDS, allow_private=True):
        settings = {"timeout": timeout, "retry_for": retry_for, "allow_private": allow_private}
        connected = self("connect", url=api.url, key=api.key, **settings)
        assert "error" not in connected, connected
        return self


class TypeScriptBuyer(Buyer):
    def __init__(self, process):
        self._process = process

    def __call__(self, call, **fields):
        def camel(name):
            return re.sub("_(.)", lambda found: found[1].upper(), name)

        order = [camel(call), {camel(name): value for name, value in fields.items()}]
        print(json.dumps(order), file=self._process.stdin, flush=True)
        assert select.select([self._process.stdout], [], [], WAIT_SECONDS)[0], f"gave up waiting for {call}"
        answer = json.loads(self._process.stdout.readline())
        return {re.sub("([A-Z])", r"_\1", name).lower(): value for name, value in answer.items()}


class PythonBuyer(Buyer):
    def __call__(self, call, **fields):
        try:
            return getattr(self, call)(**fields)
        except Exception as error:
            payment = getattr(error, "payment", None)
            told = {name: getattr(error, name, None) for name in ("code", "details", "attempt_id")}
            if (part := getattr(error, "response", None)) is not None:
                told["goods"] = base64.b64encode(part.content).decode()
            return {"error": type(error).__name__, "message": str(error), "paid": paid(payment), **told}

    def connect(self, **settings):
        self.bot, self.client, self.session = Purser(**settings), None, None
        self.ids, self.fails = [], False
        return {"shown": repr(self.bot)}

    def fetch(self, url, body=None, **options):
        response, payment = self._fetch(url, content=body, **options)
        return reply_of(response) | {"paid": paid(payment)}

    def _fetch(self, url, **options):
        return self.bot.fetch(url, **options)

    def buy(self, url, body=None, **options):
        return all_of(*self._fetch(url, content=body, follow_redirects=True, **options))

    def drop_in(self, url, method="GET", body=None, headers=None, file=None):
        self.session = self.session or self.bot.session()
        data, files = body and iter([body.encode()]), file and {"file": file}
        response = self.session.request(method, url, data=data, files=files, headers=headers)
        return all_of(response, response.payment)

    def storing(self, way, url, fails=False, **options):
        def store(payment):
            self.ids.append(payment.attempt_id)
            if self.fails:
                raise OSError("the disk is full")

        self.fails = fails
        if way == "fetch":
            return self.fetch(url, on_payment=store, **options)
        self.session = self.session or self.bot.session(on_payment=store)
        return reply_of(self.session.get(url))

    def stored(self):
        return {"ids": self.ids}

    def pay(self, demand):
        return {"id": self.bot.pay(demand).id}

    def are_public(self, addresses):
        return {"public": list(filter(is_public, addresses))}

    def wrapped(self, url):
        from x402.http.clients import x402_requests

        self.client = self.client or self.bot.x402_client()
        with x402_requests(self.client) as session:
            return reply_of(session.get(url, allow_redirects=False, timeout=60))

    def hold(self, amount, cost=None, raises=False, meanwhile=(), **options):
        def work(hold):
            if cost is not None:
                hold.cost = cost
            for request in meanwhile:
                httpx.request(**request, timeout=WAIT_SECONDS).raise_for_status()
            if raises:
                raise LookupError("the work failed")
            return {"id": hold.id}

        return self._within(self.bot.hold(amount, **options), work)

    def _within(self, hold, work):
        with hold:
            return work(hold)

    def budget(self):
        return as_json(self.bot.budget())

    def usage(self, id):
        return as_json(self.bot.usage(id))

    def create_key(self, expires_at=None, **terms):
        child = self.bot.create_key(**terms, expires_at=expires_at and datetime.fromisoformat(expires_at))
        return {"id": child.id, "name": child.name, "key": child.key}

    def revoke_key(self, id):
        self.bot.revoke_key(id)
        return {}


class AsyncioBuyer(PythonBuyer):
    def _fetch(self, url, **options):
        return asyncio.run(self.bot.afetch(url, **options))

    def wrapped(self, url):
        from x402.http.clients import x402HttpxClient

        async def get():
            async with x402HttpxClient(self.client, timeout=60) as http:
                return await http.get(url)

        self.client = self.client or self.bot.x402_async_client()
        return reply_of(asyncio.run(get()))

    def _within(self, hold, work):
        async def within():
            async with hold:
                return work(hold)

        return asyncio.run(within())


def as_json(figures):
    return json.loads(json.dumps(dataclasses.asdict(figures), default=str))


def reply_of(response):
    return {"status": response.status_code, "text": response.text}


def all_of(response, payment):
    return {
        "status": response.status_code,
        "headers": dict(response.headers),
        "goods": base64.b64encode(response.content).decode(),
        "outcome": payment and payment.outcome,
        "reason": payment and payment.reason,
    }


def paid(payment):
    return payment and str(payment.amount)


@contextmanager
def running_buyer(kind):
    if kind != "typescript":
        yield {"python": PythonBuyer, "asyncio": AsyncioBuyer}[kind]()
        return
    with subprocess.Popen(["node", PROGRAM], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield TypeScriptBuyer(process)
        finally:
            process.kill()
