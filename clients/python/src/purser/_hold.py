"""Reserves the most that a block can cost, and records what it did cost."""

import asyncio
import logging
from decimal import Decimal
from types import TracebackType
from typing import Any, Self
from uuid import uuid4

from ._api import Api
from ._errors import PurserError, Refused
from ._money import Dollars, to_dollars, to_micros

log = logging.getLogger("purser")


class Hold:
    """For `with` or `async with`. See `Purser.hold`."""

    __slots__ = ("_api", "_cost", "_held", "_order", "id")  # So that a mistyped `cost` is an error.

    id: str

    def __init__(
        self, api: Api, amount: Dollars, description: str | None, expires_in_seconds: int | None, attempt_id: str | None
    ) -> None:
        api.require_delegate_key()
        self._api = api
        self._held = self._cost = to_micros(amount, "amount")
        self._order: dict[str, Any] = {
            "amount": str(self._held),
            "payment_attempt_id": attempt_id or str(uuid4()),
            "description": description,
            "expires_in_seconds": expires_in_seconds,
            # A process that dies in the block may have run up the bill all the same.
            "on_expiry": "capture",
        }

    @property
    def cost(self) -> Decimal:
        """What leaving the block will record: all that is held, until it is set."""
        return to_dollars(self._cost)

    @cost.setter
    def cost(self, dollars: Dollars) -> None:
        self._cost = to_micros(dollars, "cost", rounds_up=True)

    def __enter__(self) -> Self:
        made = self._api.call("POST", "/v1/holds", self._order)
        self.id = made["hold_id"]
        if made["status"] != "held":
            raise Refused("hold_not_open", f"this attempt's hold, {self.id}, is already {made['status']}")
        return self

    def __exit__(
        self, kind: type[BaseException] | None, failure: BaseException | None, _: TracebackType | None
    ) -> None:
        is_overrun = self._cost > self._held
        try:
            self._api.call(
                "POST", f"/v1/holds/{self.id}/capture", {"amount": str(self._cost), "allow_overrun": is_overrun}
            )
        except PurserError as error:
            if is_overrun and failure is None:
                raise
            # Raising would hide the block's own error, or fail work that is done and counted.
            log.warning("Hold %s cost $%s, but counts as $%s: %s", self.id, self.cost, to_dollars(self._held), error)

    async def __aenter__(self) -> Self:
        return await asyncio.to_thread(self.__enter__)

    async def __aexit__(
        self, kind: type[BaseException] | None, failure: BaseException | None, traceback: TracebackType | None
    ) -> None:
        await asyncio.to_thread(self.__exit__, kind, failure, traceback)
