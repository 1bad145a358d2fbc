"""Card delegations through Nevermined's payments-py and the generic x402 client, both unmodified."""

import base64
import json

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient
from payments_py import AgentAPIAttributes, AgentMetadata, PaymentOptions, Payments, PaymentsError, PlanMetadata
from payments_py.common.types import Endpoint, PaginationOptions
from payments_py.plans import get_dynamic_credits_config, get_fiat_price_config
from payments_py.x402 import (
    AccessTokenAlreadyUsedError,
    CreateDelegationPayload,
    DelegationConfig,
    X402TokenOptions,
    build_payment_required,
    decode_access_token,
)
from payments_py.x402.fastapi import PaymentMiddleware
from x402.http import FacilitatorConfig, HTTPFacilitatorClientSync
from x402.http.facilitator_client import CreateHeadersAuthProvider
from x402.schemas import PaymentPayload

SCHEME = "nvm:card-delegation"


def sdk(nvm_key):
    assert nvm_key.startswith("purser:"), "another prefix could send the SDK to Nevermined's hosts"
    return Payments.get_instance(PaymentOptions(nvm_api_key=nvm_key))


class Shop:
    """A seller whose plan is 10 credits for $2."""

    def __init__(self, account):
        self.sdk = sdk(account.nvm_key)
        self.terms = (
            get_fiat_price_config(2_000_000, self.sdk.get_account_address()),
            get_dynamic_credits_config(10, 1, 10),
        )
        self.plan_id = self.new_plan()
        self.offer = build_payment_required(self.plan_id, "/ask", http_verb="POST", scheme=SCHEME)

    def new_plan(self, **metadata):
        return self.sdk.plans.register_credits_plan(PlanMetadata(name="Answers", **metadata), *self.terms)["planId"]

    def new_agent(self, *plans):
        return self.sdk.agents.register_agent(AgentMetadata(name="Oracle"), AgentAPIAttributes(), [*plans])["agentId"]

    def verify(self, token, credits=1):
        return self.sdk.facilitator.verify_permissions(self.offer, token, str(credits))

    def settle(self, token, credits=1, request_id=None):
        return self.sdk.facilitator.settle_permissions(self.offer, token, str(credits), request_id)


class Cardholder:
    def __init__(self, account, shop):
        self.account, self.shop, self.sdk = account, shop, sdk(account.nvm_key)

    def delegate(self, provider="stripe", behaviour="approve", cents=500, **terms):
        """Caps a new card, and returns the ids of the delegation and the card."""
        card = self.account.new_card(provider, behaviour)
        payload = CreateDelegationPayload(
            provider=provider,
            provider_payment_method_id=card,
            spending_limit_cents=cents,
            duration_secs=3600,
            currency="usd",
            **terms,
        )
        return self.sdk.delegation.create_delegation(payload).delegation_id, card

    def token(self, key=None, agent_id=None, **options):
        client = sdk(key["nvmApiKey"]) if key else self.sdk
        return client.x402.get_x402_access_token(self.shop.plan_id, agent_id, X402TokenOptions(**options))[
            "accessToken"
        ]

    def single_use_token(self):
        return self.token(token_version=3, resource="/ask", http_verb="POST")

    def refusal(self, **options):
        with pytest.raises(PaymentsError) as refusal:
            self.token(**options)
        return refusal.value.code


def naming(delegation_id):
    return {"delegation_config": DelegationConfig(delegation_id=delegation_id)}


@pytest.fixture
def shop(seller):
    return Shop(seller)


@pytest.fixture
def holder(buyer, shop):
    return Cardholder(buyer, shop)


@pytest.fixture
def paid_route(shop):
    """Calls a FastAPI route that costs 10 credits, behind the SDK's middleware."""
    app = FastAPI()
    app.post("/ask")(lambda: {"answer": 42})
    app.add_middleware(
        PaymentMiddleware, payments=shop.sdk, routes={"POST /ask": {"plan_id": shop.plan_id, "credits": 10}}
    )
    with TestClient(app) as client:
        yield lambda token=None: client.post("/ask", headers={"payment-signature": token} if token else {})


@pytest.mark.parametrize("provider", ["stripe", "braintree"])
def test_a_card_pays_until_its_delegation_is_spent(buyer, seller, shop, holder, provider):
    delegation, card = holder.delegate(provider, cents=500)
    assert [(listed.id, listed.provider) for listed in holder.sdk.delegation.list_payment_methods()] == [
        (card, provider)
    ]
    token = holder.token(**naming(delegation))

    verified = shop.verify(token, 4)
    assert (verified.is_valid, verified.payer, verified.network) == (True, holder.sdk.get_account_address(), provider)
    assert buyer.cents_charged(card) == []

    receipt = shop.settle(token, 4, verified.agent_request_id)
    assert (receipt.success, receipt.credits_redeemed, receipt.remaining_balance) == (True, "4", "6")
    assert receipt.order_tx
    assert shop.settle(token, 4, verified.agent_request_id) == receipt
    assert holder.sdk.plans.get_plan_balance(shop.plan_id).balance == 6

    assert shop.settle(token, 6).order_tx is None
    assert shop.settle(token, 10).order_tx not in (None, receipt.order_tx)
    assert shop.verify(token).invalid_reason == "BUDGET_EXCEEDED"
    assert shop.settle(token).error_reason == "BUDGET_EXCEEDED"

    [listed] = holder.sdk.delegation.list_delegations()
    assert (listed.id, listed.card_id, listed.spending_limit_cents, listed.spent_cents) == (delegation, card, 500, 400)
    assert (buyer.cents_charged(card), seller.balance()) == ([200, 200], "4.00")


def test_each_of_the_three_modes_charges_its_own_card(buyer, shop, holder):
    agent_key = buyer.new_key("cards:pay", "delegations:read")
    assert holder.refusal() == "PURSER.NO_ACTIVE_DELEGATION"

    _, unlinked_card = holder.delegate()
    linked, linked_card = holder.delegate("braintree", api_key_id=agent_key["id"])
    tokens = {unlinked_card: holder.token(), linked_card: holder.token(agent_key)}
    assert holder.refusal(**naming(linked)) == "BCK.X402.0029"

    named, named_card = holder.delegate()
    assert holder.refusal() == "PURSER.MULTIPLE_DELEGATIONS"
    tokens[named_card] = holder.token(agent_key, **naming(named))

    for card, token in tokens.items():
        assert buyer.cents_charged(card) == []
        assert shop.settle(token, 10).success
        assert buyer.cents_charged(card) == [200]


def test_the_deprecated_inline_create_still_works(buyer, shop, holder):
    card = buyer.new_card()
    with pytest.warns(FutureWarning, match="deprecated"):
        token = holder.token(delegation_config=DelegationConfig(spending_limit_cents=200, duration_secs=60))
    assert shop.settle(token).success
    assert [(made.card_id, made.status) for made in holder.sdk.delegation.list_delegations()] == [(card, "Exhausted")]


def test_a_token_is_good_only_for_the_agent_that_it_names(shop, holder):
    oracle, other = shop.new_agent(shop.plan_id), shop.new_agent(shop.plan_id)
    assert shop.sdk.agents.get_agent(oracle)["registry"]["plans"] == [shop.plan_id]
    holder.delegate()
    shop.offer = build_payment_required(shop.plan_id, "/ask", agent_id=oracle, scheme=SCHEME)
    assert shop.verify(holder.token(agent_id=oracle)).is_valid
    assert shop.verify(holder.token(agent_id=other)).invalid_reason == "INVALID_PAYLOAD"


def test_an_agent_and_its_plan_are_registered_in_one_call_and_sell(seller, shop, holder):
    api = AgentAPIAttributes(auth_type="bearer", token="own-secret")
    made = shop.sdk.agents.register_agent_and_plan(
        AgentMetadata(name="Oracle"), api, PlanMetadata(name="Ten"), *shop.terms
    )
    shop.plan_id = made["planId"]
    shop.offer = build_payment_required(shop.plan_id, "/ask", agent_id=made["agentId"], scheme=SCHEME)
    holder.delegate()
    assert shop.settle(holder.token(agent_id=made["agentId"])).success
    assert seller.balance() == "2.00"


def test_an_allow_list_of_endpoints_is_refused_since_nothing_would_enforce_it(shop):
    api = AgentAPIAttributes(endpoints=[Endpoint(verb="POST", url="https://seller.example/ask")])
    with pytest.raises(PaymentsError, match="endpoints is not enforced"):
        shop.sdk.agents.register_agent_and_plan(
            AgentMetadata(name="Oracle"), api, PlanMetadata(name="Ten"), *shop.terms
        )
    assert (shop.sdk.plans.get_user_plans()["total"], shop.sdk.agents.get_user_agents()["total"]) == (1, 0)


def test_a_plans_description_is_returned(shop):
    plan = shop.sdk.plans.get_plan(shop.new_plan(description="Ten good ones"))
    assert plan["metadata"]["main"] == {"name": "Answers", "description": "Ten good ones"}


def test_a_seller_lists_its_own_plans(shop, holder):
    newer = shop.sdk.plans.get_plan(shop.new_plan())
    older = shop.sdk.plans.get_plan(shop.plan_id)
    assert shop.sdk.plans.get_user_plans() == {"total": 2, "page": 1, "offset": 10, "plans": [newer, older]}
    assert shop.sdk.plans.get_user_plans(pagination=PaginationOptions(page=2, offset=1))["plans"] == [older]
    assert holder.sdk.plans.get_user_plans()["plans"] == []


def test_a_seller_lists_its_own_agents(shop, holder):
    older, newer = (shop.sdk.agents.get_agent(shop.new_agent(shop.plan_id)) for _ in range(2))
    assert shop.sdk.agents.get_user_agents() == {"total": 2, "page": 1, "offset": 10, "agents": [newer, older]}
    assert shop.sdk.agents.get_user_agents(pagination=PaginationOptions(sort_order="asc"))["agents"] == [older, newer]
    assert holder.sdk.agents.get_user_agents()["agents"] == []


def test_a_buyer_finds_an_agents_plans(shop, holder):
    plans = [shop.plan_id, shop.new_plan()]
    found = holder.sdk.agents.get_agent_plans(shop.new_agent(*plans))
    assert (found["total"], [plan["id"] for plan in found["plans"]]) == (2, plans)


def test_a_plan_that_is_added_to_an_agent_can_be_bought_there(shop, holder):
    agent = shop.new_agent()
    holder.delegate()
    assert holder.refusal(agent_id=agent) == "BCK.X402.0003"
    assert shop.sdk.agents.add_plan_to_agent(shop.plan_id, agent)["success"]
    assert shop.settle(holder.token(agent_id=agent)).success


def test_removing_a_plan_from_an_agent_stops_the_tokens_already_issued(buyer, shop, holder):
    agent = shop.new_agent(shop.plan_id)
    _, card = holder.delegate()
    token = holder.token(agent_id=agent)
    assert shop.verify(token).is_valid
    assert shop.sdk.agents.remove_plan_from_agent(shop.plan_id, agent)["success"]
    assert (shop.verify(token).invalid_reason, shop.settle(token).error_reason) == ("INVALID_PAYLOAD",) * 2
    assert buyer.cents_charged(card) == []


def test_an_agents_metadata_is_updated(shop):
    agent, metadata = shop.new_agent(shop.plan_id), {"name": "Sibyl", "description": "Foretells"}
    assert shop.sdk.agents.update_agent_metadata(agent, AgentMetadata(**metadata), AgentAPIAttributes())["success"]
    assert shop.sdk.agents.get_agent(agent)["metadata"]["main"] == metadata


def test_a_single_use_token_raises_the_sdks_own_error_once_spent(shop, holder):
    holder.delegate()
    token = holder.single_use_token()
    assert shop.settle(token).success
    with pytest.raises(AccessTokenAlreadyUsedError):
        shop.settle(token)


def test_a_declined_card_costs_none_of_the_budget(shop, holder):
    holder.delegate(behaviour="decline")
    assert shop.settle(holder.token()).error_reason == "CARD_DECLINED"
    assert holder.sdk.delegation.list_delegations()[0].spent_cents == 0


def test_the_middleware_answers_402_and_then_200(buyer, shop, holder, paid_route):
    delegation, card = holder.delegate()

    unpaid = paid_route()
    [offer] = json.loads(base64.b64decode(unpaid.headers["payment-required"]))["accepts"]
    assert (unpaid.status_code, offer["scheme"], offer["network"], offer["planId"]) == (
        402,
        SCHEME,
        "stripe",
        shop.plan_id,
    )

    token = holder.token(scheme=offer["scheme"], network=offer["network"])
    paid = paid_route(token)
    receipt = json.loads(base64.b64decode(paid.headers["payment-response"]))
    assert (paid.status_code, paid.json(), receipt["success"]) == (200, {"answer": 42}, True)

    buyer.delete(f"/api/v1/delegation/{delegation}")
    refused = paid_route(token)
    assert (refused.status_code, refused.json()["message"]) == (402, "DELEGATION_INACTIVE")
    assert buyer.cents_charged(card) == [200]


def test_the_middleware_serves_a_single_use_token_once(buyer, holder, paid_route):
    _, card = holder.delegate()
    token = holder.single_use_token()
    assert [paid_route(token).status_code for _ in range(2)] == [200, 402]
    assert buyer.cents_charged(card) == [200]


def test_the_generic_facilitator_client_verifies_and_settles(buyer, seller, holder):
    _, card = holder.delegate()
    payload = PaymentPayload.model_validate(decode_access_token(holder.single_use_token()))
    key = {"Authorization": f"Bearer {seller.nvm_key}"}
    auth = CreateHeadersAuthProvider(lambda: {"verify": key, "settle": key})

    with HTTPFacilitatorClientSync(FacilitatorConfig(url=f"{seller.url}/api/v1/x402", auth_provider=auth)) as client:
        kinds = {(kind.scheme, kind.network) for kind in client.get_supported().kinds}
        assert kinds == {(SCHEME, "stripe"), (SCHEME, "braintree"), (SCHEME, "visa")}
        assert client.verify(payload, payload.accepted).is_valid

        settled = client.settle(payload, payload.accepted)
        assert (settled.success, settled.network, settled.payer) == (True, "stripe", holder.sdk.get_account_address())
        assert client.verify(payload, payload.accepted).invalid_reason == "BCK.X402.0059"
        assert client.settle(payload, payload.accepted).error_reason == "BCK.X402.0059"
    assert buyer.cents_charged(card) == [200]
