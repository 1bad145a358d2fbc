"""Starts the x402 sellers in ../sellers, each with its own facilitator, and reads what they send."""

import base64
import json
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import eth_account

from .api import HTTP, micros
from .chain import NETWORK, USDC, new_address
from .processes import WAIT_SECONDS, Server, free_port

PROGRAMS = Path(__file__).parents[1] / "sellers"
COMMANDS = {
    "python": (sys.executable, PROGRAMS / "fastapi_seller.py"),
    "typescript": ("node", PROGRAMS / "express_seller.mjs"),
}
TIMEOUT_SECONDS = 60


@dataclass(frozen=True)
class Route:
    dollars: str
    version: int = 2
    status: int = 200

    @property
    def amount(self):
        return int(micros(self.dollars))


# Once paid, a GET answers its route's status and `{"sold": path}`. A 500 comes after verifying, and settles nothing.
ROUTES = {
    "/weather": Route("0.01"),
    "/crumb": Route("0.001234"),
    "/report": Route("1.50"),
    "/broken": Route("0.02", status=500),
    "/v1/weather": Route("0.03", version=1),
    "/v1/broken": Route("0.04", version=1, status=500),
}


@dataclass(frozen=True)
class Seller:
    url: str
    address: str

    def get(self, path, header=None):
        """`header` is Purser's `{"name", "value"}`."""
        headers = {header["name"]: header["value"]} if header else {}
        return HTTP.get(self.url + path, headers=headers, timeout=WAIT_SECONDS)

    def demand(self, path):
        """What a buyer passes on as `payment_required`."""
        reply = self.get(path)
        assert reply.status_code == 402, reply.text
        return reply.headers["PAYMENT-REQUIRED"] if ROUTES[path].version == 2 else reply.json()


def receipt_of(reply):
    return json.loads(base64.b64decode(reply.headers.get("PAYMENT-RESPONSE") or reply.headers["X-PAYMENT-RESPONSE"]))


def terms_of(route, pay_to):
    """A route as the programs take it. The version 2 middleware makes its own offer from a price."""
    offer = {"scheme": "exact", "payTo": pay_to, "maxTimeoutSeconds": TIMEOUT_SECONDS}
    if route.version == 2:
        offer |= {"network": NETWORK, "price": f"${route.dollars}"}
    else:
        offer |= {
            "network": "base-sepolia",
            "maxAmountRequired": str(route.amount),
            "asset": USDC,
            "description": "",
            "mimeType": "application/json",
            "extra": {"name": "USDC", "version": "2"},
        }
    return {"version": route.version, "status": route.status, "offer": offer}


@contextmanager
def running_seller(language, chain):
    facilitator, address, port = eth_account.Account.create(), new_address(), free_port()
    chain.give_gas(facilitator.address)
    settings = {
        "port": port,
        "node": chain.url,
        "network": NETWORK,
        "facilitatorKey": facilitator.key.to_0x_hex(),
        "routes": {path: terms_of(route, address) for path, route in ROUTES.items()},
    }
    with Server(*COMMANDS[language], json.dumps(settings), port=port) as server:
        yield Seller(server.url, address)
