"""An agent framework, Pydantic AI, runs its tool loop through the gateway. It sends no traces unless it is told to."""

import asyncio

import pytest
from pydantic_ai import Agent, ModelHTTPError
from pydantic_ai.models.anthropic import AnthropicModel
from pydantic_ai.models.openai import OpenAIChatModel, OpenAIResponsesModel
from pydantic_ai.providers.anthropic import AnthropicProvider
from pydantic_ai.providers.openai import OpenAIProvider

from support.models.provider import LOOP, MODEL

MODELS = {"chat.completions": OpenAIChatModel, "responses": OpenAIResponsesModel, "messages": AnthropicModel}
PROVIDERS = {"openai": OpenAIProvider, "anthropic": AnthropicProvider}


def weather(city: str) -> str:
    """The weather in a city."""
    return f"rain in {city}"


@pytest.fixture
def agent(style, gateway, monkeypatch):
    monkeypatch.setenv("PYDANTIC_AI_NO_VERSION_CHECK", "1")
    provider = PROVIDERS[style.api](base_url=gateway.urls[style.api], api_key=gateway.bot.key)
    return Agent(MODELS[style.resource](MODEL, provider=provider), tools=[weather])


def test_a_tool_loop_is_counted_as_the_provider_bills_it(agent, gateway, customer):
    async def run_both_ways():
        async with agent:
            whole = await agent.run("Is it raining?")
            async with agent.run_stream("Is it raining?") as streamed:
                return whole.output, await streamed.get_output()

    assert asyncio.run(run_both_ways()) == ("The tool said: rain in Lisbon",) * 2
    assert len(customer.bill) == 4
    gateway.assert_count_is_the_bill_of(customer)


def test_the_budget_ends_a_loop_that_would_not_end(agent, gateway, customer):
    async def run():
        async with agent:
            await agent.run(LOOP)

    gateway.change_bot(daily_amount_limit="5000")
    with pytest.raises(ModelHTTPError, match="spending_limit_exceeded"):
        asyncio.run(run())
    assert len(customer.bill) > 2
    assert gateway.used()[0] <= 5000
    gateway.assert_count_is_the_bill_of(customer)
