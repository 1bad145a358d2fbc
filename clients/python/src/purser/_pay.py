"""Has Purser sign one x402 payment, and reads what the seller says of it."""

import base64
from dataclasses import replace
from datetime import datetime
from email.utils import formatdate, parsedate_to_datetime
from typing import Any
from uuid import uuid4

import httpx

from ._api import Api, json_object
from ._errors import PurserError, Refused
from ._money import to_dollars
from ._payment import Outcome, Payment

Demand = str | dict[str, Any]

DEMAND_BYTES_MAX = 128 * 1024
REASON_CHARS_MAX = 300
STOPS = {
    "delegate_paused": "this key, or a grant above it, is paused",
    "wallet_frozen": "the wallet is frozen",
    "payment_stopped": "the owner's rules do not allow this payment now",
}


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
    made, head = api.exchange("POST", "/v1/x402/payments", order)
    if not made.get("header"):
        refusal = why_withheld(api, made, parsedate_to_datetime(head.get("Date", formatdate(usegmt=True))))
        refusal.attempt_id = attempt_id
        raise refusal
    headers = {made["header"]["name"]: made["header"]["value"]}
    # By Purser's clock alone, since this machine's may be wrong.
    life = datetime.fromisoformat(made["valid_before"]) - datetime.fromisoformat(made["created_at"])
    return Payment(
        made["id"],
        attempt_id,
        to_dollars(made["amount"]),
        made["pay_to"],
        headers,
        made["payload"],
        life.total_seconds(),
        is_replay="Idempotent-Replayed" in head,
        outcome="paid" if made["status"] == "settled" else "unknown",
    )


def why_withheld(api: Api, made: dict[str, Any], now: datetime) -> Refused:
    """A stop can be lifted, so only the deadline ends an attempt."""
    status = made["status"]
    if status == "lapsed" or now >= datetime.fromisoformat(made["valid_before"]):
        code, cause = "authorization_withheld", "the payment's deadline has passed, and a new attempt pays anew"
    else:
        try:
            check = api.call("POST", "/v1/settle/check", {"amount": "1", "any_payee": True})
            code = (check["refusal"] or {}).get("code", "")
        except PurserError as error:
            code = getattr(error, "code", "")
        code = code if code in STOPS else "payment_stopped"
        cause = f"{STOPS[code]}. If that changes before {made['valid_before']}, repeat the call"
    money = {"settled": "has moved", "lapsed": "did not move"}.get(status, "may have moved")
    message = f"{cause}. This attempt's payment, {made['id']}, is {status}: the money {money}"
    return Refused(code, message, {"payment_id": made["id"], "status": status})


def document_in(header: str) -> dict[str, Any]:
    """The JSON in one of x402's headers, or in the first of two."""
    try:
        return json_object(base64.b64decode(header.partition(",")[0] + "==", altchars="-_")) or {}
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
    is_unread = response.status_code == 431 and not was_redirected
    if is_unread:
        reasons = ["the payment's header is too large for the seller, whose demand it must echo"]
    if payment.outcome == "paid":
        return replace(payment, reason=next(iter(reasons), None))
    if pending := [reason for reason in reasons if "settlement_pending" in reason]:
        return replace(payment, outcome="pending", reason=pending[0])
    # A seller takes an authorization once, so it says no to one that it already has.
    is_rejected = (response.status_code == 402 or is_unread) and not (was_redirected or payment.is_replay)
    outcome: Outcome = "rejected" if is_rejected else "unknown"
    return replace(payment, outcome="paid" if receipt.get("success") else outcome, reason=next(iter(reasons), None))
