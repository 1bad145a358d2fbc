"""The gateway's binary under a stand-in for Lambda, which freezes a function as soon as its reply has ended."""

import base64
import threading
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from support.api import Api
from support.deployed import Aws, JsonHandler, StandIn, ask_store, deployed
from support.models.provider import WAIT
from support.models.styles import CHAT
from support.processes import BUILD_SECONDS, ROOT, TARGET, WAIT_SECONDS, Server, run, wait_for

pytestmark = pytest.mark.cargo

GATEWAY = TARGET / "debug/gateway"
PATH = "/models/openai/v1/chat/completions"
STREAMED = {"stream": True}
# How long something that must not happen is given to happen.
GRACE_SECONDS = 1


class WriteGateHandler(JsonHandler):
    def do_POST(self):
        gate, operation, request = self.server, self.headers["x-amz-target"].partition(".")[2], self.document()
        if operation == "TransactWriteItems" and not gate.is_open.is_set():
            gate.holds_a_write.set()
            gate.is_open.wait(WAIT_SECONDS)
        reply = ask_store(gate.store, operation, request)
        self.answer(reply.json(), reply.status_code)


class WriteGate(StandIn):
    """Stands before the store, and holds back writes while it is shut."""

    def __init__(self, store):
        super().__init__(WriteGateHandler)
        self.store, self.is_open, self.holds_a_write = store, threading.Event(), threading.Event()
        self.is_open.set()


@pytest.fixture(scope="module", autouse=True)
def _function():
    run("cargo", "build", "--locked", "--workspace", "--bin", GATEWAY.name, cwd=ROOT, timeout=BUILD_SECONDS)


@pytest.fixture
def api(store):
    with Server.purser("serve", "--dynamodb-endpoint", store.url) as server:
        yield Api(server.url)


@pytest.fixture
def gate(store):
    with WriteGate(store) as started:
        yield started
        started.is_open.set()


@pytest.fixture
def function(store, gate):
    """Set up as under `cargo lambda watch`, since a deployed one calls no provider on loopback."""
    local = {"PURSER_LOCAL": "1", "PURSER_DYNAMODB_ENDPOINT": f"http://{gate.host}"}
    with Aws("") as aws, deployed(GATEWAY, store, aws, **local) as runtime:
        yield runtime


def begin_a_stream(function, gateway, gate):
    """The provider waits after the chunk that has been read, and the next write will be held back."""
    reply = function.send(PATH, gateway.bot.key, CHAT.request(WAIT) | STREAMED)
    assert reply.prelude["statusCode"] == 200
    assert "content-length" not in reply.prelude["headers"]
    reply.read_until(b'"assistant"')
    assert gateway.used()[1] > 0
    gate.is_open.clear()
    return reply


def test_the_cost_is_counted_before_the_reply_ends(gateway, customer, function, gate):
    reply = begin_a_stream(function, gateway, gate)
    with ThreadPoolExecutor() as pool:
        reading = pool.submit(reply.read_to_end)
        customer.may_go_on.set()
        assert gate.holds_a_write.wait(WAIT_SECONDS)
        assert wait([reading], GRACE_SECONDS).not_done
        assert b"[DONE]" not in reply.body
        gate.is_open.set()
        assert reading.result().endswith(b"data: [DONE]\n\n")
    gateway.assert_count_is_the_bill_of(customer)


def test_after_the_caller_has_left_the_cost_is_counted_before_lambda_can_freeze_it(gateway, customer, function, gate):
    begin_a_stream(function, gateway, gate).abandon()
    assert not function.is_idle.wait(GRACE_SECONDS)
    customer.may_go_on.set()
    assert gate.holds_a_write.wait(WAIT_SECONDS)
    assert not function.is_idle.wait(GRACE_SECONDS)
    gate.is_open.set()
    wait_for(lambda: gateway.used()[1] == 0, "the call to end")
    gateway.assert_count_is_the_bill_of(customer)


def test_a_refusal_has_its_status_and_a_body(gateway, function):
    gateway.change_bot(daily_amount_limit="1")
    reply = function.send(PATH, gateway.bot.key, CHAT.request("Hello") | STREAMED)
    assert (reply.prelude["statusCode"], reply.prelude["headers"]["x-should-retry"]) == (403, "false")
    assert b"spending_limit_exceeded" in reply.read_to_end()


def test_deployed_it_asks_kms_only_once_and_calls_nothing_on_loopback(store, gateway, customer, capfd):
    # The providers' keys as the stand-in for KMS would have encrypted them.
    for item in ask_store(store, "Scan", {"TableName": "purser"}).json()["Items"]:
        if "sealed_key" in item:
            item["sealed_key"] = {"S": base64.b64encode(customer.key.encode()).decode()}
            ask_store(store, "PutItem", {"TableName": "purser", "Item": item}).raise_for_status()

    with Aws("") as aws, deployed(GATEWAY, store, aws) as function:
        for _ in range(3):
            assert b"provider_unreachable" in function.send(PATH, gateway.bot.key, CHAT.request("Hello")).read_to_end()
            assert aws.decrypt_calls == 1
    assert [row["status"] for row in gateway.calls()] == ["voided"] * 3
    assert customer.requests == []
    assert customer.key not in "".join(capfd.readouterr())
