"""Spend within a Purser key's budget: x402 purchases, holds and child keys."""

from ._client import Budget, ChildKey, Limits, Purser, Usage
from ._errors import PurserError, Refused, SellerFailed, Unavailable
from ._fetch import Fetched
from ._hold import Hold
from ._money import Dollars
from ._payment import Payment

__all__ = [
    "Budget",
    "ChildKey",
    "Dollars",
    "Fetched",
    "Hold",
    "Limits",
    "Payment",
    "Purser",
    "PurserError",
    "Refused",
    "SellerFailed",
    "Unavailable",
    "Usage",
]
