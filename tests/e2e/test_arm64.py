"""The package as it is built for arm64, the template's default, under qemu-user. See docs/internals/developing.md."""

import json

import pytest

from support.api import Api, micros, payment_of
from support.deployed import Aws, ask_store, deployed
from support.processes import TARGET, Server

pytestmark = pytest.mark.arm64

PACKAGE = TARGET / "lambda-arm64/all_functions/bootstrap"
ELF_MACHINE, AARCH64 = slice(18, 20), (183).to_bytes(2, "little")


def test_it_settles_a_payment_and_refuses_one_past_the_limit(store):
    assert PACKAGE.read_bytes()[ELF_MACHINE] == AARCH64
    with Server.purser("serve", "--dynamodb-endpoint", store.url) as server, Aws("") as aws:
        api = Api(server.url)
        buyer, seller = api.new_account("Buyer", dollars=10), api.new_account("Seller")
        _, bot = buyer.new_delegate(daily_amount_limit=micros(3))
        root = {"TableName": "purser", "Key": {"pk": {"S": "local-secret#root"}, "sk": {"S": "-"}}}
        aws.root_secret = ask_store(store, "GetItem", root).json()["Item"]["value"]["S"]

        emulator = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]
        with deployed(PACKAGE, store, aws, emulator, _HANDLER="settle") as function:
            paid, refused = (function.send("/v1/settle", bot.key, payment_of(seller.quote(2))) for _ in range(2))
        assert paid["statusCode"] == 200, paid
        assert json.loads(refused["body"])["error"]["details"]["limit"] == "daily_amount_limit"
        assert (buyer.balance(), seller.balance()) == ("8.00", "2.00")
