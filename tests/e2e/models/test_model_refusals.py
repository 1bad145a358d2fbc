"""Each of the gateway's refusals raises the SDK's usual exception, and reaches no provider."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace

import pytest

from support.api import Api
from support.models.gateway import Gateway
from support.models.provider import OTHER_MODEL, UNPRICED_MODEL, WAIT
from support.models.sdks import python_sdk, typescript_sdk
from support.models.styles import CHAT, MESSAGES
from support.processes import Server

EXCEPTIONS = {
    400: {"BadRequestError"},
    401: {"AuthenticationError"},
    403: {"PermissionDeniedError"},
    # Only Anthropic's SDKs have a class for it.
    413: {"ContentTooLargeError", "APIStatusError", "APIError"},
    429: {"RateLimitError"},
    502: {"InternalServerError"},
    503: {"InternalServerError", "ServiceUnavailableError"},
}


def assert_refused(answer, style, status, code):
    assert (answer["status"], answer["tries"]) == (status, 1), answer
    assert answer["raised"] in EXCEPTIONS[status]
    assert f"{code}: " in answer["message"]
    assert answer["code"] == (code if style.api == "openai" else None)


def test_a_request_that_cannot_be_served(sdk, style, gateway, customer):
    for fields, status, code in (
        ({style.cap: -1}, 400, "invalid_request"),
        (style.web_search, 400, "not_priceable"),
        ({"model": UNPRICED_MODEL}, 400, "model_not_priced"),
    ):
        answer = sdk(gateway.settings(style.api), f"{style.resource}.create", style.request("Hello") | fields)
        assert_refused(answer, style, status, code)
    assert (customer.requests, gateway.calls()) == ([], [])


@pytest.mark.parametrize("style", ["chat", "messages"], indirect=True)
def test_a_request_that_is_too_large(sdk, style, gateway, customer):
    answer = sdk(gateway.settings(style.api), f"{style.resource}.create", style.request("a" * 6 * 2**20))
    assert_refused(answer, style, 413, "request_too_large")
    assert customer.requests == []


def test_a_key_that_may_not_call(sdk, style, gateway, customer):
    def assert_calls_are_refused(status, code):
        for way in ("create", "stream"):
            answer = sdk(gateway.settings(style.api), f"{style.resource}.{way}", style.request("Hello"))
            assert_refused(answer, style, status, code)

    owner = gateway.owner
    gateway.change_bot(daily_amount_limit="100")
    assert_calls_are_refused(403, "spending_limit_exceeded")
    gateway.change_bot(daily_amount_limit="1000000", models=[f"{style.api}/{OTHER_MODEL}"])
    assert_calls_are_refused(403, "model_not_allowed")
    gateway.change_bot(models=["*"])
    owner.post(f"{gateway.bot_path}/pause", status=200)
    assert_calls_are_refused(403, "delegate_paused")
    owner.post(f"{gateway.bot_path}/resume", status=200)
    owner.post(f"/v1/wallets/{owner.wallet_id}/freeze", status=200)
    assert_calls_are_refused(403, "wallet_frozen")
    owner.delete(gateway.bot_path)
    assert_calls_are_refused(401, "invalid_token")
    assert (customer.bill, gateway.calls()) == ({}, [])


@pytest.mark.parametrize(("name", "method"), [("openai", "files.list"), ("anthropic", "messages.batches.list")])
def test_any_other_route_is_not_found(sdk, name, method, gateway, customer):
    assert sdk(gateway.settings(name), method, {})["raised"] == "NotFoundError"
    assert customer.requests == []


def test_a_key_that_the_provider_rejects_is_not_the_callers_fault(sdk, style, api, provider):
    gateway = Gateway(api.new_account("Owner"), provider, "sk-withdrawn")
    answer = sdk(replace(gateway.settings(style.api), retries=0), f"{style.resource}.create", style.request("Hello"))
    assert_refused(answer, style, 502, "provider_key_rejected")
    assert "Incorrect API key" not in answer["message"]
    assert gateway.used() == (0, 0)


def test_a_budget_that_is_busy_and_a_store_that_is_down(gateway, provider, customer, store):
    """Side by side and with no repeats, since Purser takes up to 20 seconds to give these answers."""

    def try_once(open_sdk, style, refusing, status, code):
        with open_sdk() as sdk:
            settings = replace(refusing.settings(style.api), retries=0)
            assert_refused(sdk(settings, f"{style.resource}.create", style.request("Hello")), style, status, code)

    gateway.change_bot(daily_amount_limit="20000")
    python_sdk(gateway.settings("openai"), "chat.completions.create", CHAT.request(WAIT) | {"stream": True}, True)
    with Server.purser("serve", "--dynamodb-endpoint", store.url) as server, ThreadPoolExecutor(8) as pool:
        cut_off = Gateway(Api(server.url).new_account("Owner"), provider, customer.key)
        store.process.kill()
        tries = [
            pool.submit(try_once, open_sdk, style, *refusal)
            for open_sdk in (lambda: nullcontext(python_sdk), typescript_sdk)
            for style in (CHAT, MESSAGES)
            for refusal in ((gateway, 429, "busy"), (cut_off, 503, "unavailable"))
        ]
        for each in tries:
            each.result()
    assert len(customer.bill) == 1
