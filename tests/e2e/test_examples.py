"""Runs each program in examples/ as its opening lines say, and checks what it did against the service."""

import base64
import functools
import json
import os
import sys

import httpx

from support.api import micros
from support.processes import ROOT, Server, free_port, run


def example(name):
    return sys.executable, ROOT / "examples" / f"{name}.py"


def run_on_the_package(name, *arguments, **env):
    path = os.pathsep.join([os.environ["PYTHONPATH"], str(ROOT / "clients/python/src")])
    return run(*example(name), *arguments, env={"PYTHONPATH": path, **env}).stdout.splitlines()


def test_orchestrator(buyer):
    lines = run_on_the_package("orchestrator", PURSER_API_KEY=buyer.key)
    within_budget, over_budget, revoked = (lines[start + 1 : start + 4] for start in (0, 5, 10))
    assert [line.partition(": ")[2] for line in within_budget] == ["2 calls"] * 3
    assert [line.partition(", ")[2] for line in over_budget] == ["then refused: daily_amount_limit"] * 3
    assert [line.partition(": ")[2] for line in revoked] == ["0 calls, then refused: invalid_token"] * 3

    # The last worker to stop had no hold to wait for, so it was refused with less than one hold's 50 cents left.
    delegates = buyer.get("/v1/delegates")["data"]
    [orchestrator] = [delegate for delegate in delegates if delegate["parent_id"] is None]
    assert orchestrator["daily_amount_used"] == micros("4.80")
    assert lines[-1] == "  Used today: $4.80 of $5.00"
    assert [delegate["status"] for delegate in delegates] == ["revoked"] * 4
    assert buyer.balance() == "100.00"


def test_orchestrator_makes_its_own_account_when_given_no_key():
    assert run_on_the_package("orchestrator", PURSER_API_KEY="")[-1] == "  Used today: $4.80 of $5.00"


def test_x402_buyer():
    assert run_on_the_package("x402_buyer", PURSER_KEY="") == [
        "200: paid $0.02, $0.03 left",
        "200: paid $0.02, $0.01 left",
        "Refused: daily_amount_limit",
    ]


def test_x402_buyer_with_a_key_and_a_seller_of_ones_own(chain, chain_wallet, typescript_seller):
    bot = chain_wallet.new_bot("0.01")
    env = {"PURSER_URL": bot.url, "PURSER_KEY": bot.key, "PURSER_ALLOW_PRIVATE": "1"}
    told = run_on_the_package("x402_buyer", f"{typescript_seller.url}/weather", **env)
    assert told == ["200: paid $0.01, $0.00 left", "Refused: daily_amount_limit"]
    assert chain.balance(chain_wallet.address) == int(micros("4.99"))


def test_agency():
    assert run(*example("agency")).stdout.splitlines() == [
        "$60.00: paid",
        "$50.00: refused by the client's dailySpendingLimit",
        "$10.00: refused, the agency has no access to the wallet",
        "The client has $440.00",
    ]


def test_card_buyer_and_seller(buyer, seller):
    card, port = buyer.new_card(), free_port()
    with Server(*example("card_seller"), str(port), port=port, env={"NVM_API_KEY": seller.nvm_key}) as shop:
        told = run(*example("card_buyer"), f"{shop.url}/ask", env={"NVM_API_KEY": buyer.nvm_key}).stdout
    purchase = ["200: Forty-two. (card charged, 5 credits left)", "200: Forty-two. (paid from credits, 0 credits left)"]
    assert told.splitlines() == ["402: the seller asks for nvm:card-delegation", *purchase * 2, "402: BUDGET_EXCEEDED"]
    assert (buyer.cents_charged(card), seller.balance()) == ([200, 200], "4.00")


def test_the_card_seller_serves_a_declining_card_once(buyer, seller):
    buyer.new_card("stripe", "decline")
    cap = {"provider": "stripe", "currency": "usd", "spendingLimitCents": 500, "durationSecs": 3600}
    delegation = buyer.post("/api/v1/delegation/create", cap)["delegationId"]
    port = free_port()
    with Server(*example("card_seller"), str(port), port=port, env={"NVM_API_KEY": seller.nvm_key}) as shop:
        ask = functools.partial(httpx.post, f"{shop.url}/ask", timeout=60, trust_env=False)
        [offer] = json.loads(base64.b64decode(ask().headers["payment-required"]))["accepts"]
        token = buyer.post("/api/v1/x402/permissions", {"planId": offer["planId"]})["accessToken"]
        statuses = [ask(headers={"payment-signature": token}).status_code for _ in range(20)]
    assert statuses[1:] == [402] * 19
    assert buyer.get(f"/api/v1/delegation/{delegation}/transactions")["totalResults"] == 1
