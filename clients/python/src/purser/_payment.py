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
    is_replay: bool = False
    """Whether it was signed for an earlier request, which may have sent it."""
    outcome: Outcome = "unknown"
    """By the seller's word, unless it has settled. Whatever it says, it can take the money until the deadline."""
    reason: str | None = None
    """Why the seller gave no goods, in its own words, which are not to be trusted."""
