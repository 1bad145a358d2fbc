"""Has Purser sign one x402 payment."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any
from uuid import uuid4

from ._api import Api
from ._errors import Refused
from ._money import to_dollars

Demand = str | dict[str, Any]


@dataclass(frozen=True)
class Payment:
    """A signed authorization, already counted. Whoever holds `headers` or `payload` can submit it."""

    id: str
    attempt_id: str
    amount: Decimal
    pay_to: str
    headers: dict[str, str] = field(repr=False)
    payload: dict[str, Any] = field(repr=False)


def pay(api: Api, demand: Demand, max_micros: int | None, description: str | None, attempt_id: str | None) -> Payment:
    attempt_id = attempt_id or str(uuid4())
    order = {
        "payment_required": demand,
        "payment_attempt_id": attempt_id,
        "max_amount": None if max_micros is None else str(max_micros),
        "description": description,
    }
    made = api.call("POST", "/v1/x402/payments", order)
    if not made.get("header"):
        message = f"this attempt was signed as {made['id']}, and its authorization is no longer given out"
        raise Refused("authorization_withheld", message, {"payment_id": made["id"], "status": made["status"]})
    headers = {made["header"]["name"]: made["header"]["value"]}
    return Payment(made["id"], attempt_id, to_dollars(made["amount"]), made["pay_to"], headers, made["payload"])
