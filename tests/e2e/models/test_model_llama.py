"""The SDKs through Purser against llama.cpp's server, whose own counters are the bill."""

import pytest

from support.api import HTTP
from support.models.gateway import Gateway
from support.models.llama import CONTEXT_TOKENS, KEY, running_llama
from support.models.provider import MODEL
from support.models.styles import CHAT

pytestmark = pytest.mark.llama

CAP = 40
# A micro-dollar for each token of any kind, so that an amount is a number of tokens.
PRICE = dict.fromkeys(("input", "output", "cache_write_1h"), "1")
PRICES = {MODEL: PRICE | {"context_tokens": CONTEXT_TOKENS, "max_output_tokens": 300}}
PROMPTS = {
    "short": lambda style: style.request("a"),
    "long": lambda style: style.request("Où est la gare ? 駅はどこ 🚉\n" * 100, system="Be brief."),
    "turns": lambda style: style.request("a", turns=turns(style)),
    "tools": lambda style: style.request("Is it raining?") | {"tools": [style.tool]},
}


def turns(style):
    # This server wants the type on an earlier response.
    typed = {"type": "message"} if style.resource == "responses" else {}
    return [{"role": role, "content": "b"} | typed for _ in range(60) for role in ("assistant", "user")]


@pytest.fixture(scope="module")
def llama(tmp_path_factory):
    with running_llama(tmp_path_factory.mktemp("llama")) as started:
        yield started


@pytest.fixture
def gateway(api, llama):
    return Gateway(api.new_account("Owner"), llama, KEY, PRICES)


@pytest.mark.parametrize("prompt", PROMPTS)
@pytest.mark.parametrize("streams", [False, True], ids=["whole", "streamed"])
def test_the_tokens_are_the_servers_and_within_their_bound(sdk, style, streams, prompt, llama, gateway):
    request, before = PROMPTS[prompt](style) | {style.cap: CAP, "stream": streams}, llama.totals()
    answer = sdk(gateway.settings(style.api), f"{style.resource}.create", request)
    assert "raised" not in answer, answer
    read, written = (now - then for now, then in zip(llama.totals(), before, strict=True))

    [row] = gateway.calls()
    tokens, reserved = row["tokens"], gateway.owner.get(f"/v1/holds/{row['id']}")["amount"]
    print(f"read {read}, wrote {written}; counted {tokens}; reserved {reserved}")
    assert (tokens["input"], tokens["output"], row["estimated"]) == (read, written, False)
    assert written == CAP
    assert int(row["amount"]) == sum(tokens.values()) <= int(reserved)


@pytest.mark.parametrize("style", ["chat", "responses"], indirect=True)
def test_a_call_with_no_cap_stops_at_the_one_that_was_reserved(sdk, style, gateway):
    assert "raised" not in sdk(gateway.settings(style.api), f"{style.resource}.create", style.request("a"))
    assert gateway.calls()[0]["tokens"]["output"] == PRICES[MODEL]["max_output_tokens"]


def test_n_predict_lifts_the_cap_at_the_server_but_not_through_purser(llama, gateway):
    def post(base_url, key):
        request = CHAT.request("a") | {"max_tokens": CAP, "n_predict": 10 * CAP}
        return HTTP.post(
            f"{base_url}/chat/completions", json=request, headers={"authorization": f"Bearer {key}"}
        ).json()

    assert post(llama.base_url("openai"), KEY)["usage"]["completion_tokens"] == 10 * CAP
    before = llama.totals()
    assert post(gateway.urls["openai"], gateway.bot.key)["error"]["code"] == "not_priceable"
    assert llama.totals() == before
