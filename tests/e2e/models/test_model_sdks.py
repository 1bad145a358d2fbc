"""Both makers' SDKs, in Python and TypeScript, with only their base URL and key changed."""

import pytest

from support.models.answers import VECTOR
from support.models.gateway import Settings
from support.models.provider import (
    BREAK,
    FAIL,
    GREETING,
    IMAGE_TOKENS,
    MODEL,
    OTHER_MODEL,
    RAMBLE,
    REFUSE,
    WAIT,
    input_tokens,
)
from support.models.styles import CHAT, MESSAGES, RESPONSES, pick
from support.processes import wait_for

LONG_PROMPT = "Be brief. " * 500

# `stream` is the SDK's helper, which puts an answer together from its events.
either_way = pytest.mark.parametrize("way", ["create", "stream"])


def with_usage(answer):
    """Once Purser has asked for usage, OpenAI puts a null one in every chunk."""
    is_null = isinstance(answer, dict) and answer.get("usage") is None
    return answer | {"usage": None} if is_null else answer


@pytest.fixture
def call(sdk, provider, gateway):
    """Calls through Purser, and straight at the provider under another key. The SDK must see no difference."""
    other = provider.new_customer()

    def both_ways(api, method, parameters):
        passed_on = sdk(gateway.settings(api), method, parameters)
        direct = sdk(Settings(api, provider.base_url(api), other.key), method, parameters)
        assert with_usage(passed_on) == with_usage(direct)
        return passed_on

    return both_ways


@either_way
def test_text_and_an_image(call, style, way, gateway, customer):
    for content in ("Hello", [style.image]):
        assert style.text(call(style.api, f"{style.resource}.{way}", style.request(content))) == GREETING
    assert gateway.calls()[1]["tokens"]["input"] > IMAGE_TOKENS
    gateway.assert_count_is_the_bill_of(customer)


@either_way
def test_a_tool_is_called_and_its_result_used(call, style, way, gateway, customer):
    def ask(turns):
        request = style.request("Is it raining?", turns=turns) | {"tools": [style.tool]}
        return call(style.api, f"{style.resource}.{way}", request)

    turns = style.run_tool(ask([]), lambda city: f"rain in {city}")
    assert style.text(ask(turns)) == "The tool said: rain in Lisbon"
    gateway.assert_count_is_the_bill_of(customer)


@either_way
def test_a_cache_write_and_a_cache_read_are_counted_at_their_prices(call, style, way, gateway, customer):
    for question in ("One?", "Two?"):
        call(style.api, f"{style.resource}.{way}", style.request(question, system=LONG_PROMPT))
    first, second = (row["tokens"] for row in gateway.calls())
    assert first["cache_write"] == second["cache_read"] > 1000
    gateway.assert_count_is_the_bill_of(customer)


@either_way
def test_a_cache_write_for_an_hour_costs_more(call, way, gateway, customer):
    for ttl in ("5m", "1h"):
        call("anthropic", f"messages.{way}", MESSAGES.request("Hello", system=LONG_PROMPT, ttl=ttl))
    short, long = gateway.calls()
    assert short["tokens"] == long["tokens"]
    assert int(short["amount"]) < int(long["amount"])
    gateway.assert_count_is_the_bill_of(customer)


def test_a_stream_has_the_providers_events_and_no_others(sdk, provider, style, gateway, customer):
    method, request = f"{style.resource}.create", style.request("Hello") | {"stream": True}
    straight = sdk(Settings(style.api, provider.base_url(style.api), provider.new_customer().key), method, request)
    events = sdk(gateway.settings(style.api), method, request)
    assert [without_null_usage(event) for event in events] == straight
    assert style.streamed_text(events) == GREETING
    gateway.assert_count_is_the_bill_of(customer)


def without_null_usage(event):
    """OpenAI puts one in each chunk of a chat once Purser has asked for the usage."""
    return {name: value for name, value in event.items() if (name, value) != ("usage", None)}


def test_a_chat_that_asks_for_its_usage_gets_it(call, gateway, customer):
    request = CHAT.request("Hello") | {"stream": True, "stream_options": {"include_usage": True}}
    assert call("openai", "chat.completions.create", request)[-1]["usage"]["completion_tokens"] == 6
    gateway.assert_count_is_the_bill_of(customer)


def test_the_provider_gets_the_request_with_a_cap_and_not_the_bots_key(call, style, gateway, customer):
    request = style.request("Hello", system="Be brief.") | {"tools": [style.tool]}
    call(style.api, f"{style.resource}.create", request)
    [received] = customer.requests
    caps = {name: value for name, value in received["body"].items() if name.startswith("max_")}
    assert received["body"] == request | caps
    assert len(caps) == 1
    assert gateway.bot.key not in str(received["headers"])


def test_anthropics_betas_are_passed_on(call, gateway, customer):
    answer = call("anthropic", "beta.messages.stream", MESSAGES.request("Hello") | {"betas": ["a-beta-2026-01-01"]})
    assert MESSAGES.text(answer) == GREETING
    [received] = customer.requests
    assert received["headers"]["anthropic-beta"] == "a-beta-2026-01-01"
    gateway.assert_count_is_the_bill_of(customer)


def test_embeddings_of_text_and_of_token_ids(call, gateway, customer):
    for given, vectors in (("Hello", 1), (["One", "Two"], 2), ([[1, 2, 3], [4, 5]], 2)):
        answer = call("openai", "embeddings.create", {"model": MODEL, "input": given})
        assert [item["embedding"] for item in answer["data"]] == [VECTOR] * vectors
    gateway.assert_count_is_the_bill_of(customer)


def test_counting_tokens_is_free(call, gateway):
    for api, method, request in (
        ("openai", "responses.input_tokens.count", RESPONSES.request("Hello")),
        ("anthropic", "messages.count_tokens", pick(MESSAGES.request("Hello"), "model", "messages")),
    ):
        assert call(api, method, request)["input_tokens"] == input_tokens(request)
    assert (gateway.calls(), gateway.used()) == ([], (0, 0))


@pytest.mark.parametrize("name", ["openai", "anthropic"])
def test_the_list_has_the_models_that_are_priced_and_allowed(sdk, name, gateway):
    def listed():
        return [model["id"] for model in sdk(gateway.settings(name), "models.list", {})]

    assert listed() == [MODEL, OTHER_MODEL]
    gateway.change_bot(models=[f"{name}/{OTHER_MODEL}"])
    assert listed() == [OTHER_MODEL]


def test_an_answer_is_cut_at_what_the_budget_has_left(sdk, style, gateway, customer):
    gateway.change_bot(daily_amount_limit="3000")
    answer = sdk(gateway.settings(style.api), f"{style.resource}.create", style.request(RAMBLE))
    assert 256 <= len(style.text(answer).split()) < 750
    assert gateway.used()[0] <= 3000
    gateway.assert_count_is_the_bill_of(customer)


def test_a_stream_that_the_caller_leaves_is_counted_at_its_cost(sdk, style, gateway, customer):
    first = sdk(gateway.settings(style.api), f"{style.resource}.create", style.request(WAIT) | {"stream": True}, True)
    assert "raised" not in first
    used, in_flight = gateway.used()
    assert used == in_flight > sum(customer.costs().values())
    customer.may_go_on.set()
    wait_for(lambda: gateway.used()[1] == 0, "the call to end")
    gateway.assert_count_is_the_bill_of(customer)


@pytest.mark.parametrize("prompt", [FAIL, BREAK])
def test_a_stream_that_fails_raises_and_is_counted_as_an_estimate(sdk, style, prompt, gateway, customer):
    answer = sdk(gateway.settings(style.api), f"{style.resource}.create", style.request(prompt) | {"stream": True})
    assert answer["raised"] in ("APIError", "APIStatusError")
    [row] = gateway.calls()
    assert row["estimated"]
    assert gateway.used() == (int(row["amount"]), 0)
    assert int(row["amount"]) > 0


def test_the_providers_own_refusal_is_repeated_by_the_sdk_and_costs_nothing(sdk, style, gateway):
    answer = sdk(gateway.settings(style.api), f"{style.resource}.create", style.request(REFUSE))
    assert (answer["raised"], answer["tries"]) == ("RateLimitError", 3)
    assert [row["status"] for row in gateway.calls()] == ["voided"] * 3
    assert gateway.used() == (0, 0)
