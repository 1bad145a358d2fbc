"""Wallets, providers, approvals, activity, refusals and reports from the command line."""

import csv
import io
import json
import re
from datetime import UTC, datetime

import pytest

from support.api import Api, micros
from support.owner import Owner
from support.processes import Server

PRICE = '{"sample-*": {"input": 2, "output": "40", "context_tokens": 100000, "max_output_tokens": 4096}}\r\n'


def test_a_wallet_is_opened_funded_and_frozen(owner, buyer):
    opened = owner.json("wallets", "create", "Agents", "--chain")
    assert "has that name already" in owner.complaint("wallets", "create", "agents")
    assert owner.run("wallets", "fund", "Agents", "$2.50").stdout == "Agents holds $2.50.\n"
    assert ["Address", opened["address"]] in owner.rows("wallets", "freeze", "Agents")
    assert owner.rows("wallets", "list", "gent")[1:] == [
        ["Agents", "frozen", "$2.50", "USDC on Base Sepolia", opened["id"]]
    ]
    owner.run("wallets", "unfreeze", opened["id"])
    assert buyer.get(f"/v1/wallets/{opened['id']}")["status"] == "ACTIVE"
    assert "--time-zone must be" in owner.complaint("wallets", "create", "West", "--time-zone", "PST")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_providers_key_comes_on_standard_input(owner, buyer, tmp_path, encoding):
    (prices := tmp_path / "prices.json").write_text(PRICE, encoding)
    flags = ["--api", "OpenAI", "--base-url", f"{buyer.url}/_local/sample/v1", "--prices", prices]
    assert "standard input" in owner.complaint("providers", "add", "sample", *flags)
    added = owner.run("providers", "add", "sample", *flags, input="\ufeffthrowaway-1234\r\n")
    assert "throwaway" not in added.stdout + added.stderr
    assert ["sample-*", "$2.00", "$40.00", "$2.00", "$2.00"] in owner.rows("providers", "show", "sample")
    assert owner.new_key("Scout", "--daily", "1", "--models", "sample/*").ask_sample().status_code == 200

    assert owner.json("providers", "set", "sample", "--new-key", input="throwaway-5678")["api_key_last4"] == "5678"
    for key in ['"throwaway"', "OPENAI_API_KEY=throwaway"]:
        assert "the key alone" in owner.complaint("providers", "set", "sample", "--new-key", input=key)
    prices.write_text(f"{PRICE.strip()[:-1]}, {PRICE.strip()[1:]}", encoding)
    assert "duplicate field `sample-*`" in owner.complaint("providers", "set", "sample", "--prices", prices)
    prices.write_text("\n", encoding)
    assert "--prices" in owner.complaint("providers", "set", "sample", "--prices", prices)
    assert list(owner.json("providers", "set", "sample", "--enabled", "no")["prices"]) == ["sample-*"]
    assert owner.rows("providers")[1] == ["sample", "off", "openai", f"{buyer.url}/models/sample/v1"]
    owner.run("providers", "remove", "sample")
    assert owner.json("providers") == []


def test_an_approver_decides_and_is_warned_of_what_no_longer_fits(owner, buyer, seller):
    bot = owner.new_key("Scout", "--daily", "5", "--approval-above", "1")
    quotes = {dollars: seller.quote(dollars) for dollars in ("4", "3.50", "2")}
    ids = {it: bot.settle(quote, status=403)["error"]["details"]["approval_id"] for it, quote in quotes.items()}
    approver = Owner(buyer.using(buyer.new_key("approvals:decide")["secret"]))
    assert {row[0]: row[2:4] for row in approver.rows("approvals")[1:]}[ids["3.50"]] == ["$3.50", "Scout"]

    assert approver.run("approvals", "approve", ids["4"]).stdout == "Approved $4.00 for Scout.\n"
    bot.settle(quotes["4"])
    assert "$3.50 would be refused now, with $1.00 left" in approver.complaint("approvals", "approve", ids["3.50"])
    assert f"{ids['3.50']} would be refused now" in approver.run("approvals").stderr
    assert approver.json("approvals", "approve", ids["3.50"], "--anyway")["status"] == "approved"
    approver.run("approvals", "deny", ids["2"], "--reason", "Too dear")
    assert [it["reason"] for it in approver.json("approvals", "list", "--status", "denied")] == ["Too dear"]
    assert "lacks the permission" in approver.complaint("keys", "create", "Mine", "--daily", "1")


def test_activity_is_exported_whole(owner, seller, tmp_path):
    bot = owner.new_key("Zoë", "--daily", "5")
    for number in range(105):
        quote = {"quote_amount": micros("0.01"), "description": f"=Order {number},\nand more"}
        bot.settle(seller.post("/v1/quote", quote)["quote_token"])

    newest = owner.run("activity", "--key", "Zoë")
    assert (len(newest.stdout.splitlines()), "only the newest 50" in newest.stderr) == (51, True)
    assert re.search(r"settlement +\w+ +\$0.01 +\$0.01 +-\$0.01 +Zoë .* =Order 104,\\nand more\n", newest.stdout)
    assert len(owner.json("activity", "--key", "Zoë", "--month", "this")) == 105
    assert len(owner.json("activity", "--limit", "101")) == 101
    assert owner.json("activity", "--month", "last") == []
    assert "--since must be a date" in owner.complaint("activity", "--since", "01/02/2027")

    printed = owner.run("activity", "--kind", "settlement", "--csv").stdout
    rows = list(csv.DictReader(io.StringIO(printed)))
    assert (len({row["id"] for row in rows}), [row["amount"] for row in rows]) == (105, ["0.01"] * 105)
    owner.run("activity", "--kind", "settlement", "--csv", tmp_path / "books.csv")
    assert (tmp_path / "books.csv").read_text() == "\ufeff" + printed


def test_a_report_and_the_refusals_explain_the_bill(owner, api, buyer, seller):
    owner.new_key("Team", "--daily", "5")
    for name, dollars in [("Scout", "1.25"), ("Writer", "3")]:
        bot = owner.new_key(name, "--daily", "4", "--parent", "Team")
        bot.settle(seller.quote(dollars))
    bot.settle(seller.quote("0.90"), status=403)
    buyer.settle(seller.quote(7))
    api.post("/_local/sweep", status=200)

    assert owner.rows("report", "--by", "team")[1:] == [
        ["(account keys)", "$7.00", "1"],
        ["Team", "$4.25", "2"],
        ["Total", "$11.25", "3"],
    ]
    today = datetime.now(UTC).date()
    assert owner.rows("report", "--key", "Team", "--by", "Day,key", "--month", f"{today:%Y-%m}")[1:-1] == [
        [str(today), "Writer", "$3.00", "1"],
        [str(today), "Scout", "$1.25", "1"],
    ]
    assert json.loads(owner.run("report", "--json", "--until", str(today)).stdout)["total"] == "0"
    exported = csv.DictReader(io.StringIO(owner.run("report", "--key", "Team", "--csv").stdout))
    assert [row["amount"] for row in exported] == ["3.00", "1.25"]
    assert "--by" in owner.complaint("report", "--by", "key,day,kind")

    [[_, key, amount, why, _]] = owner.rows("refusals", "--key", "Team")[1:]
    assert (key, amount, "daily" in why, why.endswith("(Team)")) == ("Writer", "$0.90", True, True)

    bookkeeper = Owner(buyer.using(buyer.new_key("payments:read")["secret"]))
    assert bookkeeper.rows("report") == owner.rows("report")
    assert bookkeeper.rows("activity") == owner.rows("activity")
    assert "give the id" in bookkeeper.complaint("report", "--key", "Team")


def test_a_month_is_closed_only_once_it_has_ended_for_every_wallet(tmp_path):
    with Server.purser("serve", "--data", tmp_path) as server:
        api = Api(server.url)
        owner = Owner(api.new_account("Owner"))
        owner.run("wallets", "create", "West", "--time-zone", "America/Los_Angeles")
        for hour, verdict in [(2, "still open in America/Los_Angeles"), (8, "are closed")]:
            api.post("/_local/clock", {"now": f"2031-04-01T0{hour}:00:00Z"}, status=200)
            api.post("/_local/sweep", status=200)
            assert verdict in owner.run("report", "--month", "2031-03", "--csv").stderr
        bookkeeper = Owner(api.using(owner.api.new_key("payments:read")["secret"]))
        assert "may still be open" in bookkeeper.run("report", "--month", "2031-03").stderr
        assert "give --wallet" in owner.run("activity", "--month", "2031-03").stderr
        assert "give --wallet" not in owner.run("activity", "--month", "2031-03", "--wallet", "West").stderr


def test_a_payee_may_be_a_wallets_name_and_a_miss_is_explained(owner, api, buyer):
    spare = owner.json("wallets", "create", "Spare")["id"]
    buyer.post("/v1/payments", {"from": buyer.wallet_id, "to": spare, "amount": "4"})
    api.post("/_local/sweep", status=200)
    assert owner.json("report", "--payee", "spare")["total"] == "4000000"
    for command in ("report", "activity"):
        assert "must match exactly" in owner.run(command, "--model", "sample/sample-1").stderr
