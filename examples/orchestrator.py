"""An orchestrator with $5 a day gives three workers a key each, and one revocation stops them all.

Each worker wraps its model calls in holds: it reserves the most that a call can cost, then records what it did cost.
The holds name no payee, so no money moves. Purser only keeps the budget for a bill that is paid elsewhere.

    python3 examples/orchestrator.py

It makes an account on the stack that `cargo run` starts. Set PURSER_URL and PURSER_API_KEY to use your own.
"""

import json
import os
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen
from uuid import uuid4

PURSER_URL = os.environ.get("PURSER_URL", "http://127.0.0.1:8787")
CENT = 10_000  # Amounts are millionths of a dollar.
DOLLAR = 100 * CENT
CALL_COST_MAX = 50 * CENT
TRIES_MAX = 5


class RefusedError(Exception):
    """Purser said no, and nothing was spent."""


def call(key: str, method: str, path: str, body: dict[str, Any] | None = None, tries: int = 1) -> Any:
    request = Request(
        PURSER_URL + path,
        method=method,
        headers={"Authorization": f"Bearer {key}", "Content-Type": "application/json"},
        data=json.dumps(body).encode() if body else None,
    )
    try:
        with urlopen(request, timeout=30) as reply:
            return json.load(reply)
    except HTTPError as reply:
        if reply.code != 429 and reply.code < 500:
            error = json.load(reply)["error"]
            raise RefusedError(error.get("details", {}).get("limit", error["code"])) from None
        if tries <= 1:
            raise
    time.sleep(1)
    return call(key, method, path, body, tries - 1)


def ask_model(prompt: str) -> tuple[str, int]:
    """Stands in for a model provider. Returns the answer and what it cost."""
    return f"An answer to: {prompt}", 30 * CENT


def ask_within_budget(key: str, prompt: str) -> str:
    # A hold with the same attempt id, or the same ending of one, takes effect once, so these are safe to repeat.
    reservation = {"amount": CALL_COST_MAX, "payment_attempt_id": str(uuid4())}
    hold = f"/v1/holds/{call(key, 'POST', '/v1/holds', reservation, TRIES_MAX)['hold_id']}"
    try:
        answer, cost = ask_model(prompt)
    except Exception:
        call(key, "POST", f"{hold}/void", tries=TRIES_MAX)
        raise
    call(key, "POST", f"{hold}/capture", {"amount": cost}, TRIES_MAX)
    return answer


def work(worker: dict[str, str], calls: int) -> str:
    for done in range(calls):
        try:
            ask_within_budget(worker["api_key"], f"step {done + 1}")
        except RefusedError as refusal:
            return f"{worker['name']}: {done} calls, then refused: {refusal}"
    return f"{worker['name']}: {calls} calls"


def new_local_account() -> str:
    fields = {"name": "Owner", "email": "owner@example.com", "balance": "0"}
    return str(call("", "POST", "/_local/accounts", fields)["apiKey"])


def main() -> None:
    owner_key = os.environ.get("PURSER_API_KEY") or new_local_account()

    terms = {"name": "Orchestrator", "daily_amount_limit": 5 * DOLLAR, "can_delegate": True}
    orchestrator = call(owner_key, "POST", "/v1/delegates", terms)
    # Each worker may spend $4, but what any of them spends also counts against the orchestrator's $5.
    workers = [
        call(orchestrator["api_key"], "POST", "/v1/delegates", {"name": name, "daily_amount_limit": 4 * DOLLAR})
        for name in ("Researcher", "Writer", "Reviewer")
    ]

    def run_workers(calls: int) -> None:
        with ThreadPoolExecutor() as pool:
            for outcome in pool.map(lambda worker: work(worker, calls), workers):
                print(f"  {outcome}")
        used = int(call(owner_key, "GET", f"/v1/delegates/{orchestrator['id']}")["daily_amount_used"])
        print(f"  Used today: ${used // DOLLAR}.{used % DOLLAR // CENT:02} of $5.00")

    print("Three workers make two model calls each.")
    run_workers(2)
    print("They try twenty more each, which the orchestrator's budget cannot cover.")
    run_workers(20)
    print("The owner revokes the orchestrator.")
    call(owner_key, "DELETE", f"/v1/delegates/{orchestrator['id']}", tries=TRIES_MAX)
    run_workers(1)


if __name__ == "__main__":
    main()
