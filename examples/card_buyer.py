"""A buyer caps a card at $5, and its agent pays a seller until the cap says no.

It uses Nevermined's SDK (`pip install payments-py`), which reads NVM_BACKEND_URL when it is imported. The account needs
an enrolled Stripe card, which the console can add. card_seller.py is the other side.

    NVM_BACKEND_URL=http://127.0.0.1:8787 NVM_API_KEY=purser:... python3 examples/card_buyer.py http://127.0.0.1:8402/ask
"""

import base64
import json
import os
import sys
from typing import Any

import httpx
from payments_py import PaymentOptions, Payments
from payments_py.x402 import CreateDelegationPayload, DelegationConfig, X402TokenOptions

QUESTIONS_MAX = 10


def x402_header(reply: httpx.Response, name: str) -> Any:
    return json.loads(base64.b64decode(reply.headers[name]))


def main() -> None:
    seller_url = sys.argv[1]
    payments = Payments.get_instance(PaymentOptions(nvm_api_key=os.environ["NVM_API_KEY"]))

    # With no card named, Purser takes the account's only active card of that provider.
    cap = CreateDelegationPayload(provider="stripe", spending_limit_cents=500, duration_secs=86_400, currency="usd")
    delegation = payments.delegation.create_delegation(cap)

    unpaid = httpx.post(seller_url, timeout=60)
    offer = x402_header(unpaid, "payment-required")["accepts"][0]
    print(f"{unpaid.status_code}: the seller asks for {offer['scheme']}")

    options = X402TokenOptions(delegation_config=DelegationConfig(delegation_id=delegation.delegation_id))
    token = payments.x402.get_x402_access_token(offer["planId"], token_options=options)["accessToken"]

    for _ in range(QUESTIONS_MAX):
        reply = httpx.post(seller_url, headers={"payment-signature": token}, timeout=60)
        if reply.status_code == 402:
            print(f"402: {reply.json()['message']}")
            break
        receipt = x402_header(reply.raise_for_status(), "payment-response")
        paid_with = "card charged" if receipt["orderTx"] else "paid from credits"
        print(f"200: {reply.json()['answer']} ({paid_with}, {receipt['remainingBalance']} credits left)")


if __name__ == "__main__":
    main()
