"""An agent with 5 cents a day buys from an x402 seller until its budget says no. It never holds a chain key.

    pip install ./clients/python
    python3 examples/x402_buyer.py

It uses the stack that `cargo run` starts, with its play USDC and its sample seller. To buy with a key of your own, on
a chain wallet, set PURSER_URL and PURSER_KEY, and give a seller's URL. It buys up to five times, at 2 cents or less.
"""

import os
import sys
from typing import Any

import httpx

from purser import Purser, Refused

PURSER_URL = os.environ.get("PURSER_URL", "http://127.0.0.1:8787")
SAMPLE_SELLER = f"{PURSER_URL}/_local/paywall?amount=20000"


def new_local_bot() -> Purser:
    """The owner's part: an account, a chain wallet with a dollar in it, and a key for the agent."""
    with httpx.Client(base_url=PURSER_URL) as api:

        def post(path: str, **fields: str) -> Any:
            return api.post(path, json=fields).raise_for_status().json()

        owner_key = post("/_local/accounts", name="Owner", email="owner@example.com")["apiKey"]
        api.headers["Authorization"] = f"Bearer {owner_key}"
        wallet_id = post("/v1/wallets", name="Agents", network="eip155:84532")["id"]
        post(f"/v1/wallets/{wallet_id}/fund", amount="1.00")
    return Purser(PURSER_URL, owner_key).create_key("Agent", wallet_id=wallet_id, daily_amount_limit="0.05")


def main() -> None:
    bot = Purser(PURSER_URL) if os.environ.get("PURSER_KEY") else new_local_bot()
    url = sys.argv[1] if len(sys.argv) > 1 else SAMPLE_SELLER
    for _ in range(5):
        try:
            response, payment = bot.fetch(url, max_amount="0.02", description="An example")
        except Refused as refusal:
            print(f"Refused: {refusal.details.get('limit', refusal.code)}")
            return
        print(f"{response.status_code}: paid ${payment.amount if payment else 0}, ${bot.budget().available} left")


if __name__ == "__main__":
    main()
