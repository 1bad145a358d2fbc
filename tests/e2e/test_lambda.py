"""The real function binaries, each in its own process under cargo-lambda. It builds each on its first call."""

import json
from datetime import UTC, datetime

import pytest

from support.api import HTTP, Api, micros
from support.models.gateway import Gateway
from support.models.provider import WAIT, Provider
from support.models.styles import CHAT
from support.processes import BUILD_SECONDS, ROOT, Server, free_port, operate, run, wait_for
from support.scene import Scene
from support.stories import delegate_key_story

pytestmark = pytest.mark.cargo


@pytest.fixture(scope="module")
def watch(tmp_path_factory):
    with Server.purser(
        "watch", "--data", tmp_path_factory.mktemp("data"), cwd=ROOT, env={"CARGO_TERM_COLOR": "never"}
    ) as server:
        yield server


@pytest.fixture
def api(watch):
    yield Api(watch.url, timeout=BUILD_SECONDS)
    print(watch.stderr[-8000:])


def test_the_delegate_key_story(api, buyer, seller):
    delegate_key_story(buyer, seller)
    head = HTTP.head(f"{api.url}/ready", timeout=BUILD_SECONDS)
    assert (head.status_code, head.content) == (200, b"")
    assert api.get("/v1/unknown", status=404)["error"]["code"] == "NOT_FOUND"


def test_every_route_reaches_its_own_binary_and_succeeds(watch, api, buyer):
    for path, operations in api.get("/openapi.json")["paths"].items():
        for method, operation in operations.items():
            label, scene = f"{method.upper()} {path}", Scene(api, buyer)
            parameters, body = scene.good_request(label)
            reply = api.using(scene.key_for(label)).send(method, path.format(**parameters), body)
            assert reply.is_success, f"{label}: {reply.text}"
            assert f"debug/{operation['operationId']}`" in watch.stderr


def test_the_sweep_releases_an_expired_hold(watch, buyer):
    _, bot = buyer.new_delegate(daily_amount_limit=micros(5))
    terms = {"amount": micros(2), "expires_in_seconds": 1, "on_expiry": "release"}
    hold = bot.post("/v1/holds", terms | {"payment_attempt_id": "call-1"})
    assert bot.get("/v1/delegates/me")["daily_amount_used"] == micros(2)
    wait_for(lambda: datetime.now(UTC) > datetime.fromisoformat(hold["expires_at"]), "the hold to expire")

    address = ["--invoke-address", "127.0.0.1", "--invoke-port", str(watch.port)]
    invoked = run("cargo", "lambda", "invoke", "sweep", *address, "--data-ascii", "{}", timeout=BUILD_SECONDS)
    report = json.loads(invoked.stdout)
    assert (report["finished"], report["failures"]) == (True, 0)
    assert bot.get(f"/v1/holds/{hold['hold_id']}")["status"] == "expired"
    assert bot.get("/v1/delegates/me")["daily_amount_used"] == "0"


def test_the_gateway_passes_on_a_chunk_before_the_provider_has_finished(watch, buyer):
    with Provider() as provider:
        customer = provider.new_customer()
        gateway = Gateway(buyer, provider, customer.key)
        request = {"json": CHAT.request(WAIT) | {"stream": True}, "headers": {"x-api-key": gateway.bot.key}}
        with HTTP.stream(
            "POST", f"{gateway.urls['openai']}/chat/completions", timeout=BUILD_SECONDS, **request
        ) as reply:
            lines = reply.iter_lines()
            assert '"role": "assistant"' in next(lines)
            assert gateway.used()[1] > 0
            customer.may_go_on.set()
            assert "data: [DONE]" in list(lines)
        gateway.assert_count_is_the_bill_of(customer)
    assert "debug/gateway`" in watch.stderr


def test_a_plain_cargo_lambda_watch_works_beside_purser_store(store):
    port = free_port()
    command = ["cargo", "lambda", "watch", "-A", "127.0.0.1", "-P", str(port)]
    with Server(*command, port=port, cwd=ROOT, env={"PURSER_DYNAMODB_ENDPOINT": store.url}) as functions:
        api = Api(functions.url, timeout=BUILD_SECONDS)
        buyer, seller = api.operators_account(store, "Buyer"), api.operators_account(store, "Seller")
        operate(store, "deposit", "--wallet", buyer.wallet_id, "--amount", "100", "--reference", "bank-1")
        delegate_key_story(buyer, seller)
