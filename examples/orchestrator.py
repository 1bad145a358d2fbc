"""An orchestrator with $5 a day gives three workers a key each, and one revocation stops them all.

Each worker wraps its paid calls in holds: it reserves the most that a call can cost, then records what it did cost.
The holds name no payee, so no money moves. Purser only keeps the budget for a bill that is paid elsewhere.

    pip install ./clients/python
    python3 examples/orchestrator.py

It makes an account on the stack that `cargo run` starts. Set PURSER_URL and PURSER_API_KEY to use your own.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import httpx

from purser import ChildKey, Purser, Refused

PURSER_URL = os.environ.get("PURSER_URL", "http://127.0.0.1:8787")


def search(query: str) -> tuple[str, Decimal]:
    """Stands in for a service that bills by use. Returns the results and what they cost."""
    return f"Results for: {query}", Decimal("0.30")


def work(worker: ChildKey, calls: int) -> str:
    for done in range(calls):
        try:
            with worker.hold("0.50", description=f"step {done + 1}") as hold:
                _results, hold.cost = search(f"step {done + 1}")
        except Refused as refusal:
            return f"{worker.name}: {done} calls, then refused: {refusal.details.get('limit', refusal.code)}"
    return f"{worker.name}: {calls} calls"


def new_local_account() -> str:
    reply = httpx.post(f"{PURSER_URL}/_local/accounts", json={"name": "Owner", "email": "owner@example.com"})
    return str(reply.raise_for_status().json()["apiKey"])


def main() -> None:
    owner = Purser(PURSER_URL, os.environ.get("PURSER_API_KEY") or new_local_account())
    orchestrator = owner.create_key("Orchestrator", daily_amount_limit="5.00", can_delegate=True)
    # Each worker may spend $4, but what any of them spends also counts against the orchestrator's $5.
    workers = [
        orchestrator.create_key(name, daily_amount_limit="4.00") for name in ("Researcher", "Writer", "Reviewer")
    ]

    def run_workers(calls: int) -> None:
        with ThreadPoolExecutor() as pool:
            for outcome in pool.map(lambda worker: work(worker, calls), workers):
                print(f"  {outcome}")
        print(f"  Used today: ${owner.usage(orchestrator.id).daily_amount_used} of $5.00")

    print("Three workers make two calls each.")
    run_workers(2)
    print("They try twenty more each, which the orchestrator's budget cannot cover.")
    run_workers(20)
    print("The owner revokes the orchestrator.")
    owner.revoke_key(orchestrator.id)
    run_workers(1)


if __name__ == "__main__":
    main()
