"""An owner who has given Purser a provider's key, and a bot that may call its models."""

from dataclasses import dataclass

from ..api import micros
from .provider import PRICES

APIS = ("openai", "anthropic")


@dataclass(frozen=True)
class Settings:
    """What an SDK is given."""

    api: str
    base_url: str
    key: str
    # The SDK's own, unless a test cannot wait for them.
    retries: int | None = None


class Gateway:
    """The server at `provider` is added twice, under the name of each API."""

    def __init__(self, owner, provider, key, prices=PRICES, **terms):
        self.owner, self.urls = owner, {}
        for api in APIS:
            fields = {"name": api, "api": api, "api_key": key, "base_url": provider.base_url(api), "prices": prices}
            self.urls[api] = owner.post("/v1/model-providers", fields)["url"]
        delegate, self.bot = owner.new_delegate(**{"models": ["*"], "daily_amount_limit": micros(5)} | terms)
        self.bot_path = f"/v1/delegates/{delegate['id']}"

    def settings(self, api):
        return Settings(api, self.urls[api], self.bot.key)

    def change_bot(self, **terms):
        self.owner.call("PATCH", self.bot_path, terms, 200)

    def calls(self):
        """Oldest first."""
        return self.owner.get("/v1/activity?kind=model&limit=100")["data"][::-1]

    def used(self):
        """Micro-dollars that are counted, and how many of those are for calls in flight."""
        bot = self.owner.get(self.bot_path)
        return int(bot["daily_amount_used"]), int(bot["in_flight_amount"])

    def assert_count_is_the_bill_of(self, customer):
        def as_counted(tokens):
            kinds = {kind: tokens[kind] for kind in ("input", "cache_read", "output")}
            return kinds | {"cache_write": tokens["cache_write"] + tokens["cache_write_1h"]}

        costs = customer.costs()
        billed = {call: (costs[call], as_counted(tokens), False) for call, tokens in customer.bill.items()}
        captured = [row for row in self.calls() if row["status"] != "voided"]
        assert {row["reference"]: (int(row["amount"]), row["tokens"], row["estimated"]) for row in captured} == billed
        assert self.used() == (sum(costs.values()), 0)
