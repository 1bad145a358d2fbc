"""For callers that have no attempt ids: a purchase that is left open keeps its own, and a repeat goes on with it."""

import threading
from collections.abc import Hashable

from ._errors import PurserError, Refused

REMEMBERED_MAX = 100
# Refusals after which nothing more can come of an attempt.
ENDINGS = {"approval_denied", "authorization_withheld", "idempotency_conflict"}


class Unfinished:
    def __init__(self) -> None:
        self._attempts: list[tuple[Hashable, str]] = []
        self._lock = threading.Lock()

    def resume(self, purchase: Hashable) -> str | None:
        """Takes its oldest attempt id out, so that calls side by side stay separate purchases."""
        with self._lock:
            for index, (earlier, _) in enumerate(self._attempts):
                if earlier == purchase:
                    return self._attempts.pop(index)[1]
        return None

    def remember(self, purchase: Hashable, attempt_id: str | None) -> None:
        if attempt_id:
            with self._lock:
                self._attempts = [*self._attempts, (purchase, attempt_id)][-REMEMBERED_MAX:]

    def failed(self, purchase: Hashable, resumed: str | None, error: PurserError) -> None:
        if not isinstance(error, Refused) or error.code == "approval_required":
            self.remember(purchase, error.attempt_id or resumed)
        elif error.code not in ENDINGS:
            self.remember(purchase, resumed)
