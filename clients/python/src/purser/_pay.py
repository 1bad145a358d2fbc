"""Has Purser sign one x402 payment, and reads what the seller says of it."""

import base64
from dataclasses import replace
from datetime import datetime
from typing import Any
from uuid import uuid4

import httpx

from ._api import Api, json_object
from ._errors import Refused
from ._money import to_dollars
from ._payment import Outcome, Payment

Demand = str | dict[str, Any]

DEMAND_BYTES_MAX = 128 * 1024
REASON_CHARS_MAX = 300


def pay(
    api: Api,
    demand: Demand,
    max_micros: int | None = None,
    description: str | None = None,
    attempt_id: str | None = None,
    origin: str | None = None,
) -> Payment:
    api.require_delegate_key()
    attempt_id = attempt_id or str(uuid4())
    order = {
        "payment_required": demand,
        "payment_attempt_id": attempt_id,
        "origin": origin,
        "max_amount": None if max_micros is None else str(max_micros),
        "description": description,
    }
    made = api.call("POST", "/v1/x402/payments", order)
    if not made.get("header"):
        message = f"this attempt was signed as {made['id']}, and its authorization is no longer given out"
        raise Refused("authorization_withheld", message, {"payment_id": made["id"], "status": made["status"]})
    headers = {made["header"]["name"]: made["header"]["value"]}
    # By Purser's clock alone, since this machine's may be wrong.
    life = datetime.fromisoformat(made["valid_before"]) - datetime.fromisoformat(made["created_at"])
    amount = to_dollars(made["amount"])
    return Payment(made["id"], attempt_id, amount, made["pay_to"], headers, made["payload"], life.total_seconds())


def document_in(header: str) -> dict[str, Any]:
    """The JSON in one of x402's headers."""
    try:
        return json_object(base64.b64decode(header + "==", altchars="-_")) or {}
    except ValueError:
        return {}


def body_of(response: httpx.Response) -> dict[str, Any]:
    return (json_object(response.content) if len(response.content) <= DEMAND_BYTES_MAX else None) or {}


def judged(payment: Payment, response: httpx.Response, was_redirected: bool) -> Payment:
    """With what `response` says of it."""
    if response.is_success:
        return replace(payment, outcome="paid")
    headers, body = response.headers, body_of(response)
    receipt = document_in(headers.get("PAYMENT-RESPONSE") or headers.get("X-PAYMENT-RESPONSE", ""))
    demand = document_in(headers.get("PAYMENT-REQUIRED", ""))
    said = [receipt.get("errorReason"), demand.get("error"), body.get("errorReason"), body.get("error")]
    reasons = [reason[:REASON_CHARS_MAX] for reason in said if reason and isinstance(reason, str)]
    if pending := [reason for reason in reasons if "settlement_pending" in reason]:
        return replace(payment, outcome="pending", reason=pending[0])
    outcome: Outcome = "rejected" if response.status_code == 402 and not was_redirected else "unknown"
    return replace(payment, outcome="paid" if receipt.get("success") else outcome, reason=next(iter(reasons), None))
