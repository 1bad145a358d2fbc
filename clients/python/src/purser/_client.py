"""What the holder of a key can do."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Self, Unpack
from urllib.parse import quote
from uuid import uuid4

from ._api import Api
from ._fetch import Fetched, FetchOptions, blocking, fetch
from ._hold import Hold
from ._money import MICROS_MAX, Dollars, to_dollars, to_micros
from ._payment import Demand, Payment, pay

if TYPE_CHECKING:
    from x402 import x402Client, x402ClientSync


@dataclass(frozen=True)
class Usage:
    """What a key and all below it have spent or hold."""

    daily_amount_used: Decimal
    monthly_amount_used: Decimal
    total_amount_used: Decimal


@dataclass(frozen=True)
class Budget(Usage):
    available: Decimal
    """The largest hold that this key and all above it allow now, with no approval. The balance plays no part."""
    limited_by: str | None
    """The limit, or else the error code, that would refuse more."""
    resets_at: datetime | None
    """When that limit starts again, if it does."""


class Purser:
    """A key's holder. It may be shared between threads.

    `url` and `key` default to PURSER_URL and PURSER_KEY. A request to Purser waits `timeout` seconds for a reply, and
    is sent up to ten times within `retry_for` seconds.
    """

    def __init__(
        self, url: str | None = None, key: str | None = None, *, timeout: float = 15, retry_for: float = 45
    ) -> None:
        self.url = os.environ.get("PURSER_URL", "") if url is None else url
        self.key = os.environ.get("PURSER_KEY", "") if key is None else key
        self._api = Api(self.url, self.key, timeout, retry_for)

    def fetch(self, url: str, **options: Unpack[FetchOptions]) -> Fetched:
        """Sends a request, and on a 402 pays once and sends it again. It follows no redirect.

        Each of the two replies has `timeout` seconds (60) and `max_bytes` (10 MiB).
        """
        return blocking(lambda: self.afetch(url, **options))

    async def afetch(self, url: str, **options: Unpack[FetchOptions]) -> Fetched:
        """`fetch`, for asyncio."""
        return await fetch(self._api, url, **options)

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
        expires_in_seconds: int | None = None,
        attempt_id: str | None = None,
    ) -> Hold:
        """Reserves `amount` for a block. Leaving it, also by an exception, records `cost`, or all if none was set."""
        return Hold(self._api, amount, description, expires_in_seconds, attempt_id)

    def budget(self) -> Budget:
        """What this delegate key may spend now, and what it has spent."""
        usage = self.usage("me")
        available = int(self._check(MICROS_MAX)["max_amount"])
        refusal = self._check(min(available + 1, MICROS_MAX))["refusal"] or {}
        details = refusal.get("details") or {}
        return Budget(
            available=to_dollars(available),
            limited_by=details.get("limit", refusal.get("code")),
            resets_at=datetime.fromisoformat(details["resets_at"]) if details.get("resets_at") else None,
            **asdict(usage),
        )

    def usage(self, key_id: str) -> Usage:
        """What a key below this one has spent, also once it has ended."""
        key = self._api.call("GET", f"/v1/delegates/{quote(key_id, safe='')}")
        return Usage(**{figure.name: to_dollars(key[figure.name]) for figure in fields(Usage)})

    def create_key(
        self,
        name: str,
        *,
        max_amount_per_tx: Dollars | None = None,
        daily_amount_limit: Dollars | None = None,
        monthly_amount_limit: Dollars | None = None,
        total_amount_limit: Dollars | None = None,
        approval_above: Dollars | None = None,
        daily_tx_limit: int | None = None,
        allowed_payees: Sequence[str] | None = None,
        expires_at: datetime | None = None,
        can_delegate: bool = False,
        wallet_id: str | None = None,
    ) -> ChildKey:
        """Makes a narrower key. This one must be an account's, or have `can_delegate`."""
        if expires_at and expires_at.utcoffset() is None:
            raise ValueError("expires_at needs a time zone")
        amounts = {
            "max_amount_per_tx": max_amount_per_tx,
            "daily_amount_limit": daily_amount_limit,
            "monthly_amount_limit": monthly_amount_limit,
            "total_amount_limit": total_amount_limit,
            "approval_above": approval_above,
        }
        terms = {
            "name": name,
            **{limit: str(to_micros(dollars, limit)) for limit, dollars in amounts.items() if dollars is not None},
            "daily_tx_limit": daily_tx_limit,
            "allowed_payees": allowed_payees,
            "expires_at": expires_at.isoformat() if expires_at else None,
            "can_delegate": can_delegate,
            "wallet_id": wallet_id,
        }
        made = self._api.call("POST", "/v1/delegates", terms, {"Idempotency-Key": str(uuid4())})
        child = ChildKey(self.url, made["api_key"], timeout=self._api.timeout, retry_for=self._api.retry_for)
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

    def _check(self, micros: int) -> dict[str, Any]:
        return self._api.call("POST", "/v1/settle/check", {"amount": str(micros)})


class ChildKey(Purser):
    """A key that `create_key` made. Another process needs only its `key`."""

    id: str
    name: str
