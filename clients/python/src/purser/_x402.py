"""The official x402 clients, with an `exact` scheme that has Purser sign. Only this module needs `x402`."""

import asyncio
import math
from contextvars import ContextVar
from typing import Any, TypeVar

from x402 import x402Client, x402ClientSync
from x402.schemas import PaymentCreationContext, PaymentRequirements, PaymentRequirementsV1

from ._api import Api
from ._errors import PurserError
from ._pay import document_in, pay
from ._payment import Payment
from ._unfinished import Unfinished

__all__ = ["new_client", "x402Client", "x402ClientSync"]

Client = TypeVar("Client", x402Client, x402ClientSync)
Offer = PaymentRequirements | PaymentRequirementsV1

# By a key's mode: its network's names in versions 2 and 1, and that network's USDC.
NETWORKS = {
    "live": ("eip155:8453", "base", "0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913"),
    "test": ("eip155:84532", "base-sepolia", "0x036CbD53842c5426634e7929541eC2318f3dCF7e"),
}
FLOWS = (None, "authorization", "upfront")
IDENTIFIER = "payment-identifier"

outcome: ContextVar[Payment | PurserError] = ContextVar("outcome")


def new_client(kind: type[Client], api: Api, key: str) -> Client:
    if not key.startswith(("dk_live_", "dk_test_")):
        raise ValueError("an x402 client needs a delegate key, which starts with dk_live_ or dk_test_")
    network, network_v1, usdc = NETWORKS[key.split("_")[1]]
    scheme = Scheme(api, usdc, is_async=kind is x402Client)
    client = kind(cheapest)
    client.register(network, scheme).register_v1(network_v1, scheme)
    client.set_spend_controls({"max_amount_per_payment": False})
    return client


def cheapest(version: int, offers: list[Offer]) -> Offer:
    def rank(offer: Offer) -> tuple[bool, float]:
        extra, amount = offer.extra or {}, offer.get_amount()
        is_known = extra.get("assetTransferMethod") in (None, "eip3009") and extra.get("paymentFlow") in FLOWS
        return not is_known, float(amount) if amount.isdecimal() else math.inf

    return min(offers, key=rank)


class Scheme:
    """Pays in its hook, which runs after the caller's own: x402 neither awaits a scheme nor shows it the resource."""

    scheme = "exact"

    def __init__(self, api: Api, usdc: str, is_async: bool) -> None:
        self._api = api
        self._usdc = usdc
        self._unfinished = Unfinished()
        self.scheme_hooks = {"on_before_payment_creation": self._prepare_async if is_async else self._prepare}

    def find_default_asset(self, asset: str, network: str) -> dict[str, Any] | None:
        return {"asset": self._usdc, "decimals": 6, "symbol": "USDC"} if asset.lower() == self._usdc.lower() else None

    def create_payment_payload(self, requirements: Offer) -> dict[str, Any]:
        if isinstance(made := outcome.get(), PurserError):
            raise made  # Here, so that the caller's failure hooks see it.
        # The official client writes its own header, so it needs the id that Purser put in this one.
        extensions = document_in(made.headers.get("PAYMENT-SIGNATURE", "")).get("extensions") or {}
        filled = {"__extensions": {IDENTIFIER: extensions[IDENTIFIER]}} if IDENTIFIER in extensions else {}
        return made.payload | filled

    def _prepare(self, context: PaymentCreationContext) -> None:
        outcome.set(self._pay(context))

    async def _prepare_async(self, context: PaymentCreationContext) -> None:
        outcome.set(await asyncio.to_thread(self._pay, context))

    def _pay(self, context: PaymentCreationContext) -> Payment | PurserError:
        offer = context.selected_requirements
        demand = context.payment_required.model_dump(mode="json", by_alias=True, exclude_none=True)
        demand["accepts"] = [offer.model_dump(mode="json", by_alias=True, exclude_none=True)]
        resource = demand["accepts"][0].get("resource") or demand.get("resource", {}).get("url", "")
        purchase = (resource, offer.pay_to, offer.get_amount())
        resumed = self._unfinished.resume(purchase)
        try:
            return pay(self._api, demand, attempt_id=resumed)
        except PurserError as error:
            self._unfinished.failed(purchase, resumed, error)
            return error
