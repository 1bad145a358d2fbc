"""A seller behind x402's FastAPI middleware, with x402's facilitator in the same process. See support/sellers.py."""

import base64
import json
import sys

import uvicorn
from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse
from x402 import x402Facilitator, x402ResourceServer
from x402.http.middleware.fastapi import payment_middleware
from x402.mechanisms.evm import FacilitatorWeb3Signer
from x402.mechanisms.evm.exact import ExactEvmServerScheme, register_exact_evm_facilitator
from x402.schemas.v1 import PaymentPayloadV1, PaymentRequirementsV1

settings = json.loads(sys.argv[1])
facilitator = x402Facilitator()
signer = FacilitatorWeb3Signer(settings["facilitatorKey"], settings["node"])
register_exact_evm_facilitator(facilitator, signer, settings["network"])
server = x402ResourceServer(facilitator)
server.register(settings["network"], ExactEvmServerScheme())


def goods(path, route):
    return JSONResponse({"sold": path}, route["status"])


def behind_the_middleware(path, route):
    async def sell():
        return goods(path, route)

    return sell


def in_version_1(path, route):
    """The middleware no longer speaks version 1, but the facilitator does."""

    async def sell(request: Request):
        offer = route["offer"] | {"resource": str(request.url)}

        def demand(error):
            return JSONResponse({"x402Version": 1, "error": error, "accepts": [offer]}, 402)

        if not (header := request.headers.get("X-PAYMENT")):
            return demand("X-PAYMENT header is required")
        payment = PaymentPayloadV1.model_validate_json(base64.b64decode(header, validate=True))
        requirements = PaymentRequirementsV1.model_validate(offer)
        if not (verdict := await facilitator.verify(payment, requirements)).is_valid:
            return demand(verdict.invalid_reason)
        reply = goods(path, route)
        if reply.status_code < 400:
            if not (receipt := await facilitator.settle(payment, requirements)).success:
                return demand(receipt.error_reason)
            document = receipt.model_dump_json(by_alias=True, exclude_none=True)
            reply.headers["X-PAYMENT-RESPONSE"] = base64.b64encode(document.encode()).decode()
        return reply

    return sell


app, priced = FastAPI(), {}
for path, route in settings["routes"].items():
    if route["version"] == 2:
        priced[f"GET {path}"] = {"accepts": route["offer"]}
        app.get(path)(behind_the_middleware(path, route))
    else:
        app.get(path)(in_version_1(path, route))
app.middleware("http")(payment_middleware(priced, server))
uvicorn.run(app, host="127.0.0.1", port=settings["port"], log_level="warning")
