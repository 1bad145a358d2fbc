"""The `purser-agent` command: what it buys, and what it says about the budget, a refusal and the past."""

import json
import re

import pytest

from support.agent import AGENT, Agent, attempt_id_in, code_of, readme_story
from support.api import micros
from support.chain import new_address
from support.chain_wallets import PAYMENTS
from support.scripted import scripted
from support.sellers import ROUTES
from support.shops import GOODS, PAY_TO, demand, play_wallet, shop, signed_for


@pytest.fixture
def wallet(api):
    return play_wallet(api)


def hold(bot, dollars):
    return bot.post("/v1/holds", {"amount": micros(dollars), "payment_attempt_id": f"hold-{dollars}"})["hold_id"]


def add_policy(owner, wallet_id, **rules):
    owner.post(f"/v1/wallets/{wallet_id}/policies", {"name": "Cap", **rules})


def test_the_readmes_example_runs(api, tmp_path):
    readme_story(AGENT, api, tmp_path)


@pytest.mark.parametrize("path", ["/crumb", "/v1/weather"])
def test_it_buys_on_the_chain(chain, chain_wallet, x402_seller, path):
    bot, route, takings = chain_wallet.new_bot(1), ROUTES[path], chain.balance(x402_seller.address)
    result = Agent.of(bot).fetch(x402_seller.url + path, "--reason", "For the trip", "--max-amount", route.dollars)
    assert json.loads(result.stdout) == {"sold": path}
    assert chain.balance(x402_seller.address) == takings + route.amount
    [payment] = bot.get(PAYMENTS)["data"]
    assert payment["description"] == "For the trip"
    assert f"Paid ${route.dollars} to {x402_seller.address} ({payment['id']})." in result.stderr
    assert f"You may spend ${(1_000_000 - route.amount) / 1_000_000} now." in result.stderr


@pytest.mark.parametrize("max_amount", ["0.009999", "0"])
def test_a_price_above_max_amount_is_reported_and_not_paid(wallet, max_amount):
    bot = wallet.new_bot(1)
    with shop() as seller:
        report = Agent.of(bot).refused(seller.url, "--max-amount", max_amount)
    assert (code_of(report), seller.payments, signed_for(bot)) == ("no_acceptable_offer", [], [])
    assert "$0.01" in report


def test_an_offer_that_cannot_be_paid_is_explained(wallet):
    with shop(network="eip155:1") as seller:
        report = Agent.of(wallet.new_bot(1)).refused(seller.url)
    assert code_of(report) == "no_acceptable_offer"
    assert "eip155:1" in report


def test_a_refusal_says_whether_waiting_helps(wallet):
    bot = wallet.new_bot("0.05")
    agent, midnight = Agent.of(bot), bot.get("/v1/delegates/me")["resets_at"][:19]
    with shop(dollars="0.03") as seller, shop(dollars="0.06") as dear:
        agent.fetch(seller.url)
        report = agent.refused(seller.url)
        assert report.startswith("spending_limit_exceeded: the price of $0.03 is refused by daily_amount_limit")
        assert "$0.02 left of $0.05" in report
        assert f"Wait until {midnight}" in report
        assert "waiting will not help" in agent.refused(dear.url)


def test_a_freeze_a_denial_and_a_revocation_say_to_stop(wallet):
    bot = wallet.new_bot(1, approval_above="0")
    agent, owner = Agent.of(bot), wallet.owner
    with shop() as seller:
        asked = agent.refused(seller.url)
        [approval] = owner.get("/v1/approvals")["data"]
        owner.post(f"/v1/approvals/{approval['id']}/deny", status=200)
        reports = [agent.refused(seller.url, "--attempt-id", attempt_id_in(asked))]
        owner.post(f"/v1/wallets/{wallet.id}/freeze", status=200)
        reports.append(agent.refused(seller.url))
        owner.delete(f"/v1/delegates/{bot.get('/v1/delegates/me')['id']}")
        reports.append(agent.refused(seller.url))
    assert [code_of(report) for report in reports] == ["approval_denied", "wallet_frozen", "invalid_token"]
    assert all("\nStop" in report for report in reports)
    assert seller.payments == []


def test_an_attempt_id_buys_nothing_else(wallet):
    bot = wallet.new_bot(1)
    with scripted(lambda seen: GOODS if seen.payment else demand("0.02" if "dear" in seen.path else "0.01")) as seller:
        Agent.of(bot).fetch(seller.url, "--attempt-id", "one")
        assert code_of(Agent.of(bot).refused(f"{seller.url}/dear", "--attempt-id", "one")) == "idempotency_conflict"
        wallet.owner.post(f"/v1/wallets/{wallet.id}/freeze", status=200)
        assert code_of(Agent.of(bot).refused(seller.url, "--attempt-id", "one")) == "wallet_frozen"
    assert len(seller.payments) == 1


@pytest.mark.parametrize(
    ("limits", "most", "binding"),
    [
        ({}, "0.75", "daily_amount_limit, with $0.75 left of $1.00, which resets at 2"),
        ({"max_amount_per_tx": micros("0.5")}, "0.50", "max_amount_per_tx, $0.50 for one payment."),
        ({"total_amount_limit": micros("0.3")}, "0.05", "total_amount_limit, with $0.05 left of $0.30, which does not"),
        ({"monthly_amount_limit": micros("0.25")}, "0.00", "monthly_amount_limit, with $0.00 left of $0.25, which res"),
        ({"daily_tx_limit": 1}, "0.00", "daily_tx_limit, with 1 of 1 payments made, which resets at 2"),
        ({"hourly_amount_limit": micros("0.3")}, "0.05", "hourly_amount_limit, with $0.05 left of $0.30, which resets"),
        ({"weekly_tx_limit": 1}, "0.00", "weekly_tx_limit, with 1 of 1 payments made, which resets at 2"),
        ({"approval_above": micros("0.4")}, "0.40", "approval_above"),
    ],
)
def test_the_budget_names_the_keys_limit_that_binds(wallet, limits, most, binding):
    bot = wallet.new_bot(1, **limits)
    hold(bot, "0.25")
    budget = Agent.of(bot).budget()
    assert budget.startswith(f"You may spend ${most} now. The limit that binds is this key's {binding}")
    assert "$0.75 of $1.00 today" in budget


def test_the_budget_tells_what_is_left_in_each_window_and_whose_calendar_that_is(buyer):
    wallet = buyer.post("/v1/wallets", {"name": "Office", "timeZone": "Asia/Tokyo"})
    limits = {"hourly_amount_limit": micros(1), "weekly_amount_limit": micros(7), "total_tx_limit": 3}
    _, bot = buyer.new_delegate(wallet_id=wallet["id"], **limits)
    hold(bot, "0.25")
    budget = Agent.of(bot).budget()
    assert ": $0.75 of $1.00 this hour, $6.75 of $7.00 this week, 2 of 3 payments in all." in budget
    assert "Spent today: $0.25. Payments today: 1." in budget
    assert re.search(r"time zone Asia/Tokyo\. The next day begins at \S+T15:00:00Z", budget)


def test_the_budget_names_a_parents_limit(wallet):
    parent = wallet.new_bot(1, can_delegate=True)
    child = parent.post("/v1/delegates", {"name": "Worker", "daily_amount_limit": micros("0.5")})
    hold(parent, "0.9")
    assert (
        Agent(parent.url, child["api_key"])
        .budget()
        .startswith(
            f"You may spend $0.10 now. The limit that binds is a parent's ({child['parent_id']}) daily_amount_limit, "
            "with $0.10 left of $1.00, which resets at 2"
        )
    )


def test_the_budget_tells_of_a_parents_end_and_pause(wallet):
    parent = wallet.new_bot(1, can_delegate=True, expires_at="2099-01-01T00:00:00Z")
    child = parent.post("/v1/delegates", {"name": "Worker", "daily_tx_limit": 1})
    agent = Agent(parent.url, child["api_key"])
    assert "The key ends at 2099-01-01T00:00:00Z." in agent.budget()
    wallet.owner.post(f"/v1/delegates/{child['parent_id']}/pause", status=200)
    assert re.match(r"You may spend \$0.00 now. Nothing can be bought .* paused", agent.budget())


def test_the_budget_names_the_wallets_limit(wallet):
    agent = Agent.of(wallet.new_bot(10))
    add_policy(wallet.owner, wallet.id, dailySpendingLimit="0.02")
    assert re.match(r"You may spend \$0.02 now. The limit that binds is .*policy on the wallet", agent.budget())
    with shop(dollars="0.02") as seller:
        agent.fetch(seller.url)
        assert "resets at midnight" in agent.refused(seller.url)
    assert re.match(r"You may spend \$0.00 now. The limit that binds is .*policy on the wallet", agent.budget())
    wallet.owner.post(f"/v1/wallets/{wallet.id}/freeze", status=200)
    assert agent.budget().startswith("You may spend $0.00 now. The limit that binds is the owner's freeze")


def test_the_budget_names_the_wallets_balance(api, buyer):
    agent = Agent.of(play_wallet(api, dollars="0.01").new_bot(1))
    assert agent.budget().startswith("You may spend $0.01 now. The limit that binds is the wallet's balance.")
    _, on_a_ledger = buyer.new_delegate(daily_amount_limit=micros(500))
    assert Agent.of(on_a_ledger).budget().startswith("You may spend $100.00 now. The limit that binds is the wallet's")


def test_the_budget_has_a_figure_under_a_policys_list_of_payees(wallet):
    add_policy(wallet.owner, wallet.id, approvedRecipients=[PAY_TO])
    budget = Agent.of(wallet.new_bot(1)).budget()
    assert budget.startswith("You may spend $1.00 now.")
    assert "$1.00 of $1.00 today" in budget


def test_a_key_with_a_list_of_payees_has_a_budget_too(wallet):
    agent = Agent.of(wallet.new_bot(1, allowed_payees=[PAY_TO]))
    budget = agent.budget()
    assert budget.startswith("You may spend $1.00 now.")
    assert f"may pay only {PAY_TO}".lower() in budget.lower()
    with shop(payTo=new_address()) as stranger:
        assert "refused by allowed_payees" in agent.refused(stranger.url)
    assert Agent.of(wallet.new_bot(1, allowed_payees=[])).budget().startswith("You may spend $0.00 now.")


def rows_of(bot):
    return [line.split()[1:4] for line in Agent.of(bot).run("history").stdout.splitlines()[1:]]


def test_the_history_merges_payments_and_holds_and_quotes_the_seller(wallet):
    bot = wallet.new_bot(1)
    assert Agent.of(bot).run("history").stdout == "This key has no recent spending.\n"
    bot.post(f"/v1/holds/{hold(bot, '0.5')}/capture", {"amount": micros("0.0312")}, 200)
    with shop(resource='https://shop.example/"quoted"') as seller:
        Agent.of(bot).fetch(seller.url, "--reason", "A map")
    hold(bot, "0.2")
    assert rows_of(bot) == [["$0.20", "hold", "held"], ["$0.01", "x402", "signed"], ["$0.0312", "hold", "captured"]]
    assert r'"https://shop.example/\"quoted\""  "A map"' in Agent.of(bot).run("history").stdout


def test_the_history_tells_of_a_cost_that_passed_the_limits(wallet):
    bot = wallet.new_bot(1)
    made = bot.post("/v1/holds", {"amount": micros(1), "payment_attempt_id": "h", "vendor": "Acme", "model": "big"})
    bot.post(f"/v1/holds/{made['hold_id']}/capture", {"amount": micros(12), "already_spent": True}, 200)
    assert '($11.00 past the limits)  "Acme"  "big"' in Agent.of(bot).run("history").stdout


def test_model_calls_share_the_budget_and_a_line_of_the_history(buyer, seller):
    buyer.add_sample_provider()
    _, bot = buyer.new_delegate(daily_amount_limit=micros(5), models=["sample/*"])
    bot.settle(seller.quote("3"))
    assert all(bot.ask_sample(model).is_success for model in ["sample-1"] * 21 + ["sample-2", "sample-1"])
    calls = [["$0.22", "model", "captured"], ["$0.01", "model", "captured"]]
    assert rows_of(bot) == [*calls, ["$3.00", "settlement", "settled"]]
    assert re.search(r'\(with 21 more since \S+\).*"sample-1"\n', Agent.of(bot).run("history").stdout)
    assert re.search(r"\$1.77 of \$5.00 today.*Calls to sample/\* share", Agent.of(bot).budget(), re.DOTALL)


def test_the_history_has_the_newest_spends_of_the_key_and_of_those_below(buyer, seller):
    _, bot = buyer.new_delegate(daily_amount_limit=micros(50), can_delegate=True)
    for cents in range(10, 31):
        bot.settle(seller.quote(f"0.{cents}"))
    child = bot.post("/v1/delegates", {"name": "Worker", "daily_tx_limit": 1})
    hold(bot.using(child["api_key"]), "7")
    settlements = [[f"$0.{cents}", "settlement", "settled"] for cents in range(30, 11, -1)]
    assert rows_of(bot) == [["$7.00", "hold", "held"], *settlements]
    assert re.findall(r"\(by (\w+), a key below\)", Agent.of(bot).run("history").stdout) == [child["id"]]
    assert rows_of(bot.using(child["api_key"])) == [["$7.00", "hold", "held"]]


def test_the_history_tells_what_came_back_of_a_settlement_and_of_a_hold(buyer, seller):
    _, bot = buyer.new_delegate(daily_amount_limit=micros(50))
    bot.settle(seller.quote("3"))
    held = bot.post("/v1/holds", {"amount": micros(2), "payment_attempt_id": "h", "payee_wallet_id": seller.wallet_id})
    bot.post(f"/v1/holds/{held['hold_id']}/capture", {"amount": micros(2)}, 200)
    for payment, amount in zip(seller.get("/v1/payments")["data"], ["0.25", "1"], strict=True):
        seller.post(f"/v1/payments/{payment['id']}/reverse", {"amount": amount}, 200)
    assert rows_of(bot) == [["$2.00", "hold", "captured"], ["$3.00", "settlement", "settled"]]
    assert re.findall(r"\((\S+) came back\)", Agent.of(bot).run("history").stdout) == ["$0.25", "$1.00"]
