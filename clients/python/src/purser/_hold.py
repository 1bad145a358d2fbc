"""Reserves the most that a block can cost, and records what it did cost."""

import asyncio
import logging
from concurrent.futures import Future, ThreadPoolExecutor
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

    # So that a mistyped `cost` is an error.
    __slots__ = ("_api", "_cost", "_held", "_is_named", "_order", "id")

    id: str

    def __init__(self, api: Api, amount: Dollars, attempt_id: str | None, terms: dict[str, Any]) -> None:
        api.require_delegate_key()
        self._api = api
        self._is_named = bool(attempt_id)
        self._held = self._cost = to_micros(amount, "amount")
        self._order = {"amount": str(self._held), "payment_attempt_id": attempt_id or str(uuid4()), **terms}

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
            self._capture(allow_overrun=is_overrun)
        except PurserError as error:
            if is_overrun and isinstance(error, Refused):
                self._record_as_spent()
            else:
                self._warn(error)
            # Otherwise raising would hide the block's own error, or fail work that is done and counted.
            if is_overrun and failure is None:
                raise

    def _capture(self, **how: bool) -> None:
        self._api.call("POST", f"/v1/holds/{self.id}/capture", {"amount": str(self._cost), **how})

    def _record_as_spent(self) -> None:
        """A refusal does not undo the bill, so the books must still show it."""
        try:
            self._capture(already_spent=True)
        except PurserError as error:
            self._warn(error)

    def _warn(self, error: PurserError) -> None:
        log.warning("Hold %s cost $%s, but counts as $%s: %s", self.id, self.cost, to_dollars(self._held), error)

    async def __aenter__(self) -> Self:
        thread = ThreadPoolExecutor(1)
        entering = thread.submit(self.__enter__)
        try:
            return await asyncio.wrap_future(entering)
        except asyncio.CancelledError:
            # The request goes on. A hold that the caller has named may be in use by a repeat.
            if not self._is_named:
                thread.submit(self._give_back, entering)
            raise
        finally:
            thread.shutdown(wait=False)

    def _give_back(self, entering: Future[Self]) -> None:
        if entering.cancelled() or entering.exception():
            return
        try:
            self._api.call("POST", f"/v1/holds/{self.id}/capture", {"amount": "0"})
        except (PurserError, RuntimeError) as error:  # The second is from a client that has been closed.
            log.warning("Hold %s was cancelled, but counts as $%s: %s", self.id, to_dollars(self._held), error)

    async def __aexit__(
        self, kind: type[BaseException] | None, failure: BaseException | None, traceback: TracebackType | None
    ) -> None:
        await asyncio.to_thread(self.__exit__, kind, failure, traceback)
