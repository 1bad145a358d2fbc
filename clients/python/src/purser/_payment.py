"""The record of one signed x402 payment."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal

Outcome = Literal["paid", "pending", "rejected", "unknown"]


@dataclass(frozen=True)
class Payment:
    """A signed authorization, already counted. Whoever holds `headers` or `payload` can submit it."""

    id: str
    attempt_id: str
    amount: Decimal
    pay_to: str
    headers: dict[str, str] = field(repr=False)
    payload: dict[str, Any] = field(repr=False)
    valid_for: float
    """Seconds from its signing to its deadline."""
    outcome: Outcome = "unknown"
    """By the seller's word. It can take the money until the deadline, whatever it says."""
    reason: str | None = None
    """Why the seller gave no goods, in its own words, which are not to be trusted."""
