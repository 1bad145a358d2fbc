"""What the package raises."""

from typing import Any

import httpx

from ._payment import Payment


class PurserError(Exception):
    """The base of this package's errors."""

    attempt_id: str | None = None
    """Pass it to the same call to repeat this attempt, instead of making a new one."""


class Refused(PurserError):
    """Purser or a guard said no. `details` is as the API gives it, with amounts in micro-units."""

    def __init__(self, code: str, message: str, details: dict[str, Any] | None = None) -> None:
        super().__init__(code, message, details)
        self.code = code
        self.message = message
        self.details = details or {}

    def __str__(self) -> str:
        approval = self.details.get("approval_id")
        return f"{self.code}: {self.message}" + (f" (approval {approval})" if approval else "")


class Unavailable(PurserError):
    """Purser gave no answer through all the retries. The request may have taken effect."""


class SellerFailed(PurserError):
    """The seller gave no whole reply. If there is a `payment`, it is counted and the seller may have taken it."""

    def __init__(
        self,
        message: str,
        payment: Payment | None = None,
        response: httpx.Response | None = None,
        location: str | None = None,
    ) -> None:
        super().__init__(f"{message} (its link, which is untrusted: {location!r})" if location else message)
        self.response = response
        """The part of the reply that arrived."""
        self.location = location
        """Where the seller last redirected to."""
        self.payment = payment
        self.attempt_id = payment.attempt_id if payment else None
