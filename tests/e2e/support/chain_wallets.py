"""A funded chain wallet, and a delegate key that pays from it."""

from dataclasses import dataclass
from uuid import uuid4

from .api import Account, micros
from .chain import NETWORK

PAYMENTS = "/v1/x402/payments"
NEW_WALLET = {"name": "Agents", "network": NETWORK}


def order_for(demand, **fields):
    """A request for a new payment. Sending the same one again is a retry."""
    return {"payment_required": demand, "payment_attempt_id": str(uuid4()), **fields}


@dataclass(frozen=True)
class ChainWallet:
    owner: Account
    id: str
    address: str

    @classmethod
    def open(cls, api, chain, dollars):
        owner = api.new_account("Owner")
        wallet = owner.post("/v1/wallets", NEW_WALLET)
        chain.mint(wallet["address"], micros(dollars))
        return cls(owner, wallet["id"], wallet["address"])

    def new_bot(self, daily_dollars, **limits):
        return self.owner.new_delegate(wallet_id=self.id, daily_amount_limit=micros(daily_dollars), **limits)[1]
