"""The archive, deployed by `purser deploy` and the SAM CLI on ministack, which holds functions to their roles."""

import json
import re
import zipfile
from functools import cached_property

import pytest

from support.api import Account, micros
from support.chain import new_address
from support.chain_wallets import NEW_WALLET, PAYMENTS, ChainWallet, order_for
from support.deployed import JsonHandler, StandIn
from support.models.gateway import Gateway
from support.models.provider import Provider
from support.models.styles import CHAT
from support.processes import wait_for
from support.scene import OFFER, Scene
from support.stack import SENDER, Stack
from support.stories import console_story, delegate_key_story

pytestmark = pytest.mark.rehearsal


class DeployedScene(Scene):
    """Does without the local stack's own routes and its stand-in for a chain."""

    def __init__(self, stack, chain, other):
        super().__init__(stack, other)
        self.stack, self.chain = stack, chain

    @cached_property
    def reveal_token(self):
        before = len(self.stack.aws.mail())
        self.owner.post(f"/v1/delegates/{self.delegate}/key/reveal", status=202)
        tokens = re.findall(r"/v1/reveal/(\S+)", "\n".join(mail["BodyText"] for mail in self.stack.aws.mail()[before:]))
        assert tokens, "no link was mailed"
        return tokens[-1]

    @cached_property
    def chain_wallet(self):
        wallet = self.owner.post("/v1/wallets", NEW_WALLET)
        self.chain.mint(wallet["address"], micros(5))
        return wallet["id"]

    @cached_property
    def card(self):
        intent = self.owner.post("/api/v1/delegation/setup-intent")["setupIntentId"]
        return self.owner.post("/api/v1/delegation/finalize-enrollment", {"setupIntentId": intent})["id"]

    def call(self, route):
        label = route.replace("HEAD ", "GET ")
        (method, path), (parameters, body) = route.split(), self.good_request(label)
        reply = self.stack.api.using(self.key_for(label)).send(method, path.format(**parameters), body)
        assert reply.is_success, f"{route}: {reply.status_code} {reply.text}"


@pytest.fixture(scope="module")
def stack(aws, unpacked, chain, tmp_path_factory):
    aws.rest("ses", "POST", "/v2/email/identities", {"EmailIdentity": SENDER})
    node = aws.call("secretsmanager", "CreateSecret", Name="node-url", SecretString=chain.url)["ARN"]
    stack = Stack(aws, unpacked, tmp_path_factory.mktemp("sam"))
    made = stack.deploy("--mode", "test", "--sender", SENDER, "--set", f"NodeUrlArn={node}")
    stack.first_account = Account.from_reply(stack.api, made)
    return stack


def available(owner):
    return owner.get(f"/v1/wallets/{owner.wallet_id}/balance")["available"]


@pytest.fixture(scope="module", autouse=True)
def holder(stack):
    """An account whose hold will expire. It is made first, so that the minute to the next sweep is not spent idle."""
    owner = stack.new_account("Holder", dollars=5)
    _, bot = owner.new_delegate(daily_amount_limit=micros(5))
    hold = {"amount": micros(2), "payment_attempt_id": "1", "payee_wallet_id": stack.first_account.wallet_id}
    bot.post("/v1/holds", hold | {"expires_in_seconds": 10})
    assert available(owner) == "3.00"
    return owner


@pytest.fixture(autouse=True)
def _nothing_is_complained_of(stack):
    yield
    assert stack.new_complaints() == []


@pytest.fixture
def api(stack):
    """Where the fixtures `buyer` and `seller` make their accounts."""
    return stack


def buy_on_chain(wallet, chain):
    seller = new_address()
    demand = {"x402Version": 2, "resource": {"url": "/ask"}, "accepts": [OFFER | {"payTo": seller}]}
    chain.submit_authorization(wallet.new_bot(1).post(PAYMENTS, order_for(demand))["payload"])
    assert chain.balance(seller) == int(OFFER["amount"])


def call_model(stack, gateway, customer):
    request = CHAT.request("Hello") | {"stream": True}
    reply = stack.gateway.using(gateway.bot.key).send("POST", "/models/openai/v1/chat/completions", request)
    assert (reply.status_code, reply.text.split()[-1]) == (200, "[DONE]"), reply.text
    gateway.assert_count_is_the_bill_of(customer)


def test_the_first_account_and_the_console_are_ready(stack):
    assert stack.first_account.get("/v1/account")["email"] == SENDER
    console_story(stack.api)


def test_every_route_succeeds(stack, chain, buyer):
    paths = stack.api.get("/openapi.json")["paths"]
    documented = {f"{method.upper()} {path}" for path, operations in paths.items() for method in operations}
    assert documented <= stack.routes.keys()
    assert stack.api.get("/v1/unknown", status=404)["error"]["code"] == "NOT_FOUND"

    to_read = DeployedScene(stack, chain, buyer).with_one_of_everything()
    for route in sorted(stack.routes.keys() - {"$default"}):
        (to_read if route.startswith(("GET", "HEAD")) else DeployedScene(stack, chain, buyer)).call(route)


def test_a_key_pays_within_its_limits(buyer, seller):
    delegate_key_story(buyer, seller)


def test_the_stream_raises_an_alert_by_mail_and_by_webhook(stack, buyer, seller):
    events = []

    class Receiver(JsonHandler):
        def do_POST(self):
            events.append(self.document()["data"])
            self.answer({})

    with StandIn(Receiver) as receiver:
        buyer.post("/v1/webhooks", {"url": f"http://{receiver.host}", "events": ["budget.threshold"]})
        delegate, bot = buyer.new_delegate(name="Spendthrift", total_amount_limit=micros(10))
        bot.settle(seller.quote(9))
        [alert] = wait_for(lambda: events, "the alert's event")
    assert (alert["delegate_id"], alert["percent"]) == (delegate["id"], 80)
    [mail] = wait_for(lambda: [it for it in stack.aws.mail() if "Spendthrift" in it["BodyText"]], "the alert's mail")
    assert (mail["Source"], mail["To"]) == (SENDER, ["owner@example.com"])


def test_the_scheduled_sweep_releases_an_expired_hold(holder):
    wait_for(lambda: available(holder) == "5.00", "the sweep")


@pytest.mark.parametrize(
    ("route", "action", "call"),
    [
        ("POST /v1/settle", "dynamodb:UpdateItem", "POST /v1/settle"),
        ("GET /v1/delegates", "dynamodb:Query", "GET /v1/delegates"),
        ("POST /v1/wallets", "kms:GenerateMac", "POST /v1/x402/payments"),
        ("POST /v1/model-providers", "kms:Encrypt", "POST /v1/model-providers"),
        ("POST /v1/delegates/{id}/key/reveal", "ses:SendEmail", "POST /v1/reveal/{token}"),
    ],
)
def test_the_rehearsal_fails_when_a_right_is_taken_out_of_a_role(stack, chain, buyer, route, action, call):
    scene = DeployedScene(stack, chain, buyer)
    with stack.without_right(route, action), pytest.raises(AssertionError, match=r"503|no link was mailed"):
        scene.call(call)
    assert stack.new_complaints() != []


def test_a_signature_and_a_model_call_work_before_and_after_an_upgrade(stack, chain):
    wallet, before = ChainWallet.open(stack, chain, dollars=5), stack.outputs
    with Provider() as provider:
        customer = provider.new_customer()
        gateway = Gateway(wallet.owner, provider, customer.key)
        buy_on_chain(wallet, chain)
        call_model(stack, gateway, customer)

        old_code = stack.function("SettleFunction")["CodeSha256"]
        with zipfile.ZipFile(stack.release / "functions/bootstrap.zip", "a") as package:
            package.writestr("next-release", "")
        assert "apiKey" not in stack.deploy("--url", stack.api.url)
        assert stack.function("SettleFunction")["CodeSha256"] != old_code
        assert stack.outputs == before

        buy_on_chain(wallet, chain)
        call_model(stack, gateway, customer)
    assert len(customer.bill) == 2


def test_the_doctor_finds_only_what_the_emulator_lacks_and_the_audit_nothing(stack):
    # ministack keeps no metrics, and its CloudFormation passes over two of the table's settings.
    checks = json.loads(stack.purser("doctor", "--url", stack.api.url, succeeds=False).stdout)
    assert {it["check"] for it in checks if it["status"] != "ok"} <= {"sweep", "stream", "alarms", "backups"}, checks
    [failure] = [it["detail"] for it in checks if it["status"] == "failed"]
    assert failure.endswith("lacks point-in-time recovery, time to live")
    assert json.loads(stack.purser("audit").stdout)["discrepancies"] == []
