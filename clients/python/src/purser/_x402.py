"""The official x402 clients, with an `exact` scheme that has Purser sign. Only this module needs `x402`."""

import asyncio
import math
import threading
from contextvars import ContextVar
from typing import Any, TypeVar

from x402 import x402Client, x402ClientSync
from x402.schemas import PaymentCreationContext, PaymentRequirements, PaymentRequirementsV1

from ._api import Api
from ._errors import PurserError, Refused
from ._payment import Payment, pay

__all__ = ["new_client", "x402Client", "x402ClientSync"]

Client = TypeVar("Client", x402Client, x402ClientSync)
Offer = PaymentRequirements | PaymentRequirementsV1

# By a key's mode: its network's names in versions 2 and 1, and that network's USDC.
NETWORKS = {
    "live": ("eip155:8453", "base", "0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913"),
    "test": ("eip155:84532", "base-sepolia", "0x036CbD53842c5426634e7929541eC2318f3dCF7e"),
}
UNFINISHED_MAX = 100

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
        method = (offer.extra or {}).get("assetTransferMethod") or "eip3009"
        amount = offer.get_amount()
        return method != "eip3009", float(amount) if amount.isdecimal() else math.inf

    return min(offers, key=rank)


class Scheme:
    """Pays in its hook, which runs after the caller's own: x402 neither awaits a scheme nor shows it the resource."""

    scheme = "exact"

    def __init__(self, api: Api, usdc: str, is_async: bool) -> None:
        self._api = api
        self._usdc = usdc
        # The wrappers have no attempt ids, so a purchase that waits for an approval or an answer keeps its own here.
        self._unfinished: dict[tuple[str, ...], str] = {}
        self._lock = threading.Lock()
        self.scheme_hooks = {"on_before_payment_creation": self._prepare_async if is_async else self._prepare}

    def find_default_asset(self, asset: str, network: str) -> dict[str, Any] | None:
        return {"asset": self._usdc, "decimals": 6, "symbol": "USDC"} if asset.lower() == self._usdc.lower() else None

    def create_payment_payload(self, requirements: Offer) -> dict[str, Any]:
        if isinstance(made := outcome.get(), PurserError):
            raise made  # Here, so that the caller's failure hooks see it.
        return made.payload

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
        with self._lock:
            attempt_id = self._unfinished.pop(purchase, None)
        try:
            return pay(self._api, demand, None, None, attempt_id)
        except PurserError as error:
            if error.attempt_id and (not isinstance(error, Refused) or error.code == "approval_required"):
                with self._lock:
                    self._unfinished[purchase] = error.attempt_id
                    if len(self._unfinished) > UNFINISHED_MAX:
                        del self._unfinished[next(iter(self._unfinished))]
            return error
