"""A plain JSON client, for setting scenes and for checking what the SDKs did. Every call states its status."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from hashlib import sha256

import httpx

from .processes import WAIT_SECONDS, operate

HTTP = httpx.Client(trust_env=False, limits=httpx.Limits(max_keepalive_connections=0))


def micros(dollars):
    return str(int(Decimal(dollars) * 1_000_000))


@dataclass(frozen=True)
class Api:
    url: str
    key: str | None = None
    timeout: int = WAIT_SECONDS

    def using(self, key):
        return Api(self.url, key, self.timeout)

    def at(self, url):
        return replace(self, url=url)

    def send(self, method, path, body=None):
        headers = {"Authorization": f"Bearer {self.key}"} if self.key else {}
        return HTTP.request(method, self.url + path, json=body, headers=headers, timeout=self.timeout)

    def call(self, method, path, body, status):
        reply = self.send(method, path, body)
        assert reply.status_code == status, f"{method} {path}: {reply.text}"
        return reply.json() if reply.content else None

    def get(self, path, status=200):
        return self.call("GET", path, None, status)

    def post(self, path, body=None, status=201):
        return self.call("POST", path, body, status)

    def delete(self, path, status=200):
        return self.call("DELETE", path, None, status)

    def new_account(self, name, dollars=0):
        made = self.post("/_local/accounts", {"name": name, "email": "owner@example.com", "balance": micros(dollars)})
        return Account.from_reply(self, made)

    def operators_account(self, store, name):
        made = operate(store, "account", "create", "--name", name, "--email", "owner@example.com")
        return Account.from_reply(self, made)

    def last_reveal_token(self):
        return re.findall(r"/v1/reveal/(\S+)", "\n".join(mail["text"] for mail in self.get("/_local/outbox")))[-1]

    def ask_sample(self, model="sample-1"):
        request = {"model": model, "messages": [{"role": "user", "content": "Hello"}]}
        return self.send("POST", "/models/sample/v1/chat/completions", request)

    def settle(self, quote_token, status=200):
        return self.post("/v1/settle", payment_of(quote_token), status)


def payment_of(quote_token):
    """The same for the same quote, so that sending it again is a retry."""
    return {"quote_token": quote_token, "payment_attempt_id": sha256(quote_token.encode()).hexdigest()}


@dataclass(frozen=True, kw_only=True)
class Account(Api):
    id: str
    wallet_id: str
    nvm_key: str
    session: str | None

    @classmethod
    def from_reply(cls, api, made):
        return cls(
            api.url,
            made["apiKey"],
            api.timeout,
            id=made["accountId"],
            wallet_id=made["walletId"],
            nvm_key=made["nvmApiKey"],
            session=made.get("sessionToken"),
        )

    def balance(self):
        return self.get(f"/v1/wallets/{self.wallet_id}/balance")["balance"]

    def quote(self, dollars):
        return self.post("/v1/quote", {"quote_amount": micros(dollars)})["quote_token"]

    def new_delegate(self, **limits):
        """Returns the delegate, and a client that holds its key."""
        delegate = self.post("/v1/delegates", {"name": "Bot", **limits})
        return delegate, self.using(delegate["api_key"])

    def add_sample_provider(self):
        """The local stack's, whose every answer costs a cent."""
        price = {"input": "2", "output": "40", "context_tokens": 100_000, "max_output_tokens": 4096}
        server = {"base_url": f"{self.url}/_local/sample/v1", "api_key": "throwaway", "prices": {"sample-*": price}}
        return self.post("/v1/model-providers", {"name": "sample", "api": "openai", **server})

    def new_key(self, *permissions):
        return self.post("/v1/api-keys", {"name": "Agent", "permissions": permissions})

    def new_card(self, provider="stripe", behaviour="approve"):
        return self.post("/_local/cards", {"accountId": self.id, "provider": provider, "behaviour": behaviour})["id"]

    def cents_charged(self, card_id):
        """What the test rail really took from a card, charge by charge."""
        return [charge["amountCents"] for charge in self.get("/_local/charges") if charge["paymentMethodId"] == card_id]
