"""Sellers that ask a true price and then misbehave, and keys that pay them from the plain local stack."""

import base64
import json

from .api import micros
from .chain import NETWORK, USDC, new_address
from .chain_wallets import NEW_WALLET, PAYMENTS, ChainWallet
from .scripted import Answer, scripted

PAY_TO = new_address()
GOODS = Answer(200, b"the goods")


def offer(dollars="0.01", **changes):
    terms = {
        "scheme": "exact",
        "network": NETWORK,
        "amount": micros(dollars),
        "asset": USDC,
        "payTo": PAY_TO,
        "maxTimeoutSeconds": 600,
        "extra": {"name": "USDC", "version": "2"},
    }
    return terms | changes


def encoded(document, encoding="utf-8"):
    return base64.b64encode(json.dumps(document, ensure_ascii=False).encode(encoding)).decode()


def asking(body=b"", encoding="utf-8", **fields):
    document = {"x402Version": 2, "resource": {"url": "https://shop.example/goods"}, "accepts": [offer()]}
    return Answer(402, body, {"PAYMENT-REQUIRED": encoded(document | fields, encoding)})


def demand(dollars="0.01", body=b"", resource="https://shop.example/goods", **changes):
    return asking(body, resource={"url": resource}, accepts=[offer(dollars, **changes)])


def shop(once_paid=GOODS, **terms):
    return scripted(lambda seen: once_paid if seen.payment else demand(**terms))


def play_wallet(api, dollars="5.00"):
    owner = api.new_account("Owner")
    wallet = owner.post("/v1/wallets", NEW_WALLET)
    assert owner.send("POST", f"/v1/wallets/{wallet['id']}/fund", {"amount": dollars}).is_success
    return ChainWallet(owner, wallet["id"], wallet["address"])


def signed_for(bot):
    """The amounts of a key's x402 payments."""
    return [payment["amount"] for payment in bot.get(f"{PAYMENTS}?limit=100")["data"]]
