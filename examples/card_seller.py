"""A seller puts a FastAPI route behind a plan: $2 buys 10 credits, and an answer costs 5.

It uses Nevermined's SDK (`pip install payments-py fastapi uvicorn`), which reads NVM_BACKEND_URL when it is imported.
card_buyer.py is the other side.

    NVM_BACKEND_URL=http://127.0.0.1:8787 NVM_API_KEY=purser:... python3 examples/card_seller.py 8402
"""

import os
import sys

import uvicorn
from fastapi import FastAPI
from payments_py import PaymentOptions, Payments, PlanMetadata
from payments_py.plans import get_fiat_price_config, get_fixed_credits_config
from payments_py.x402.fastapi import PaymentMiddleware, RouteConfig

PRICE_MILLIONTHS = 2_000_000
CREDITS_PER_PURCHASE = 10
CREDITS_PER_ANSWER = 5

app = FastAPI()


@app.post("/ask")
def ask() -> dict[str, str]:
    return {"answer": "Forty-two."}


def main() -> None:
    payments = Payments.get_instance(PaymentOptions(nvm_api_key=os.environ["NVM_API_KEY"]))
    # A real seller registers its plan once, and keeps the id: credits belong to a plan.
    plan = payments.plans.register_credits_plan(
        PlanMetadata(name="Answers"),
        get_fiat_price_config(PRICE_MILLIONTHS, str(payments.get_account_address())),
        get_fixed_credits_config(CREDITS_PER_PURCHASE, CREDITS_PER_ANSWER),
    )
    # The middleware answers 402 without a token, verifies before the route runs, and settles after it.
    price = RouteConfig(plan_id=plan["planId"], credits=CREDITS_PER_ANSWER)
    app.add_middleware(PaymentMiddleware, payments=payments, routes={"POST /ask": price})
    uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[1]))


if __name__ == "__main__":
    main()
