"""What the holder of a key can do."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Self, TypedDict, Unpack
from urllib.parse import quote
from uuid import uuid4

from ._api import Api
from ._fetch import MAX_BYTES_DEFAULT, Fetched, FetchOptions, OnPayment, blocking, fetch
from ._hold import Hold
from ._money import MICROS_MAX, Dollars, to_dollars, to_micros
from ._pay import Demand, pay
from ._payment import Payment

if TYPE_CHECKING:
    from x402 import x402Client, x402ClientSync

    from ._session import Session

PAUSED: dict[str, Any] = {"code": "delegate_paused"}


class Limits(TypedDict, total=False):
    """A `tx_limit` is a number of payments, holds and model calls. Windows go by the wallet's time zone."""

    max_amount_per_tx: Dollars | None
    approval_above: Dollars | None
    hourly_amount_limit: Dollars | None
    daily_amount_limit: Dollars | None
    weekly_amount_limit: Dollars | None
    monthly_amount_limit: Dollars | None
    total_amount_limit: Dollars | None
    hourly_tx_limit: int | None
    daily_tx_limit: int | None
    weekly_tx_limit: int | None
    monthly_tx_limit: int | None
    total_tx_limit: int | None


@dataclass(frozen=True)
class Usage:
    """What a key and all below it have spent or hold, and in how many payments."""

    hourly_amount_used: Decimal
    daily_amount_used: Decimal
    weekly_amount_used: Decimal
    monthly_amount_used: Decimal
    total_amount_used: Decimal
    hourly_tx_used: int
    daily_tx_used: int
    weekly_tx_used: int
    monthly_tx_used: int
    total_tx_used: int


@dataclass(frozen=True)
class Budget(Usage):
    available: Decimal
    """The dearest purchase that the limits, the policies and the balance allow now, with no approval."""
    limited_by: str | None
    """The limit, or else the error code, that would refuse more. `wallet` is a ledger wallet's balance or policy."""
    resets_at: datetime | None
    """When that limit starts again, if it does."""
    holdable: Decimal
    """The largest hold, which needs no balance, and which a payee list forbids."""
    ends_at: datetime | None
    """When this key, or a grant above it, expires."""
    time_zone: str
    """The wallet's, by whose clock and calendar the limits start again."""


class Purser:
    """A key's holder. It may be shared between threads.

    `url` and `key` default to PURSER_URL and PURSER_KEY. A request to Purser waits `timeout` seconds for a reply, and
    is sent up to ten times within `retry_for` seconds. `allow_private`, or PURSER_ALLOW_PRIVATE=1, lets sellers be on
    loopback and private addresses.
    """

    def __init__(
        self,
        url: str | None = None,
        key: str | None = None,
        *,
        timeout: float = 15,
        retry_for: float = 45,
        allow_private: bool | None = None,
    ) -> None:
        self.url = os.environ.get("PURSER_URL", "") if url is None else url
        self.key = os.environ.get("PURSER_KEY", "") if key is None else key
        self._api = Api(self.url, self.key, timeout, retry_for)
        is_allowed_by_environment = os.environ.get("PURSER_ALLOW_PRIVATE", "").strip() == "1"
        self._allow_private = is_allowed_by_environment if allow_private is None else allow_private is True

    def fetch(self, url: str, **options: Unpack[FetchOptions]) -> Fetched:
        """Sends a request, and on a 402 pays once and sends it again. Redirects need `follow_redirects`.

        The first reply has 60 seconds, and a paid one until the payment's deadline, unless `timeout` is given for both.
        Each has `max_bytes` (10 MiB). `on_payment` is given the signed payment before it is sent, to store its
        `attempt_id`.
        """
        return blocking(lambda: self.afetch(url, **options))

    async def afetch(self, url: str, **options: Unpack[FetchOptions]) -> Fetched:
        """`fetch`, for asyncio."""
        return await fetch(self._api, self._allow_private, url, **options)

    def session(
        self,
        *,
        max_amount: Dollars | None = None,
        description: str | None = None,
        max_bytes: float = MAX_BYTES_DEFAULT,
        on_payment: OnPayment | None = None,
    ) -> Session:
        """A `requests` session that pays by the rules of `fetch`. A response has its `payment`, or None."""
        from ._session import Session

        return Session(self._api, self._allow_private, max_amount, description, max_bytes, on_payment)

    def pay(
        self,
        payment_required: Demand,
        *,
        max_amount: Dollars | None = None,
        description: str | None = None,
        attempt_id: str | None = None,
    ) -> Payment:
        """Signs for a 402 that you got yourself: its PAYMENT-REQUIRED header, or in version 1 its JSON body."""
        max_micros = None if max_amount is None else to_micros(max_amount, "max_amount")
        return pay(self._api, payment_required, max_micros, description, attempt_id)

    def x402_client(self) -> x402ClientSync:
        """The official client, paying through Purser, with its $1 cap lifted. Needs the `x402` extra."""
        from ._x402 import new_client, x402ClientSync

        return new_client(x402ClientSync, self._api, self.key)

    def x402_async_client(self) -> x402Client:
        """`x402_client`, for asyncio."""
        from ._x402 import new_client, x402Client

        return new_client(x402Client, self._api, self.key)

    def hold(
        self,
        amount: Dollars,
        *,
        description: str | None = None,
        vendor: str | None = None,
        model: str | None = None,
        expires_in_seconds: int | None = None,
        attempt_id: str | None = None,
    ) -> Hold:
        """Reserves `amount` for a block. Leaving it, also by an exception, records `cost`, or all if none was set."""
        terms = {"description": description, "vendor": vendor, "model": model, "expires_in_seconds": expires_in_seconds}
        return Hold(self._api, amount, attempt_id, terms)

    def budget(self) -> Budget:
        """What this delegate key may spend now, and what it has spent."""
        key = self._api.call("GET", "/v1/delegates/me")
        available, refusal, holdable = (0, PAUSED, 0) if key["status"] == "paused" else self._room()
        details = refusal.get("details") or {}
        return Budget(
            available=to_dollars(available),
            limited_by=details.get("limit", refusal.get("code")),
            resets_at=time_of(details.get("resets_at")),
            holdable=to_dollars(holdable),
            ends_at=time_of(key.get("ends_at")),
            time_zone=key["time_zone"],
            **asdict(usage_of(key)),
        )

    def usage(self, key_id: str) -> Usage:
        """What a key below this one has spent, also once it has ended."""
        return usage_of(self._api.call("GET", f"/v1/delegates/{quote(key_id, safe='')}"))

    def create_key(
        self,
        name: str,
        *,
        allowed_payees: Sequence[str] | None = None,
        models: Sequence[str] | None = None,
        expires_at: datetime | None = None,
        can_delegate: bool = False,
        wallet_id: str | None = None,
        **limits: Unpack[Limits],
    ) -> ChildKey:
        """Makes a narrower key. This one must be an account's, or have `can_delegate`.

        `models`, such as `["openai/gpt-5-*"]`, are those that it may call. Without them it has its parent's, if any.
        """
        if expires_at and expires_at.utcoffset() is None:
            raise ValueError("expires_at needs a time zone")
        terms = {
            "name": name,
            **{field: limit_on_the_wire(field, limit) for field, limit in limits.items()},
            "allowed_payees": allowed_payees,
            "models": models,
            "expires_at": expires_at.isoformat() if expires_at else None,
            "can_delegate": can_delegate,
            "wallet_id": wallet_id,
        }
        made = self._api.call("POST", "/v1/delegates", terms, {"Idempotency-Key": str(uuid4())})
        child = ChildKey(
            self.url,
            made["api_key"],
            timeout=self._api.timeout,
            retry_for=self._api.retry_for,
            allow_private=self._allow_private,
        )
        child.id, child.name = made["id"], made["name"]
        return child

    def revoke_key(self, key_id: str) -> None:
        """Ends a key that is below this one, and all below that."""
        self._api.call("DELETE", f"/v1/delegates/{quote(key_id, safe='')}")

    def close(self) -> None:
        """Closes the connections to Purser."""
        self._api.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check(self, micros: int, any_payee: bool = True) -> dict[str, Any]:
        return self._api.call("POST", "/v1/settle/check", {"amount": str(micros), "any_payee": any_payee})

    def _room(self) -> tuple[int, dict[str, Any], int]:
        """The most that can be paid, what refuses more, and the most that can be held."""
        least, holdable = self._check(1), int(self._check(MICROS_MAX, any_payee=False)["max_amount"])
        if least["refusal"]:
            return 0, least["refusal"], holdable
        if (most := int(least["max_amount"])) == MICROS_MAX:
            return most, {}, holdable
        return most, self._check(most + 1)["refusal"] or {"code": "wallet"}, holdable


def usage_of(key: dict[str, Any]) -> Usage:
    names = [figure.name for figure in fields(Usage)]
    figures: dict[str, Any] = {name: to_dollars(key[name]) if "_amount_" in name else key[name] for name in names}
    return Usage(**figures)


def limit_on_the_wire(name: str, limit: Any) -> object:
    """A mistyped limit must not become no limit."""
    if name not in Limits.__optional_keys__:
        raise TypeError(f"create_key() got an unexpected keyword argument {name!r}")
    return limit if limit is None or name.endswith("_tx_limit") else str(to_micros(limit, name))


def time_of(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None


class ChildKey(Purser):
    """A key that `create_key` made. Another process needs only its `key`."""

    id: str
    name: str
