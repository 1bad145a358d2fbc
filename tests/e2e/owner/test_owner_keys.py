"""`purser keys`: terms in dollars, names for ids, and errors in the command's own words."""

from datetime import UTC, datetime, timedelta

import pytest

from support.api import Account, micros
from support.owner import Owner

WINDOWS = ["hourly", "daily", "weekly", "monthly", "total"]
ADDRESS = "0x" + "12" * 20


def own(key):
    return key.get("/v1/delegates/me")


def test_every_term_is_set_and_removed(owner, buyer, seller):
    wallet = owner.json("wallets", "create", "Research")["id"]
    flags = ["--per-payment", "0.5", "--approval-above", "$0.25", "--wallet", "research", "--expires", "30d"]
    flags += ["--payees", f"{seller.wallet_id}, {ADDRESS}", "--payees", "Research", "--models", "a/b,c/*"]
    expected = {"max_amount_per_tx": "500000", "approval_above": "250000", "models": ["a/b", "c/*"]}
    for number, window in enumerate(WINDOWS, 1):
        flags += [f"--{window}", f"{number}.000001", f"--{window}-count", str(number)]
        expected |= {f"{window}_amount_limit": f"{number}000001", f"{window}_tx_limit": number}
    bot = owner.new_key("Scout", *flags, "--can-delegate", "--alerts", "off")
    made = own(bot)
    assert made == made | expected | {"wallet_id": wallet, "can_delegate": True, "alerts": False}
    assert set(made["allowed_payees"]) == {seller.wallet_id, ADDRESS, wallet}
    assert abs(datetime.fromisoformat(made["expires_at"]) - datetime.now(UTC) - timedelta(30)) < timedelta(minutes=5)

    removals = ["--daily", "Unlimited", "--daily-count", "unlimited", "--approval-above", "never", "--expires", "never"]
    owner.run("keys", "set", "Scout", *removals, "--payees", "anyone", "--models", "inherit", "--name", "Guide")
    gone = [
        "daily_amount_limit",
        "daily_tx_limit",
        "approval_above",
        "expires_at",
        "ends_at",
        "allowed_payees",
        "models",
    ]
    changed = own(bot)
    assert {field: value for field, value in changed.items() if value != made[field]} == {
        "name": "Guide",
        **dict.fromkeys(gone),
    }
    shown = owner.rows("keys", "set", "Guide", "--payees", "nobody", "--can-delegate", "no")
    assert (own(bot)["allowed_payees"], own(bot)["can_delegate"]) == ([], False)
    assert ["Payees", "nobody"] in shown
    assert ["weekly", "$3.000001", "$0.00"] in shown


@pytest.mark.parametrize(("typed", "dollars"), [("$2.50", "2.5"), (" 1000 ", "1000"), ("0", "0"), ("$.5", None)])
def test_an_amount_is_read_exactly_or_not_at_all(owner, typed, dollars):
    if dollars:
        assert own(owner.new_key("Scout", "--daily", typed))["daily_amount_limit"] == micros(dollars)
    else:
        assert "2.50" in owner.complaint("keys", "create", "Scout", "--daily", typed)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--daily", "1,000"], "comma"),
        (["--daily", "2,50"], "comma"),
        (["--daily", ".50"], "a shell reads $2.50 as .50"),
        (["--daily", "00"], "a shell reads"),
        (["--daily", "-1"], "negative"),
        (["--daily", "0.0000001"], "finer"),
        (["--daily", "1e3"], "digits"),
        (["--daily", "€5"], "in dollars"),
        (["--daily", "none"], "`unlimited`"),
        (["--daily", ""], "digits"),
        (["--daily", "1", "--daily", "2"], "multiple times"),
        (["--daily-count", "2.5"], "whole number"),
        (["--approval-above", "1"], "such as --per-payment, --daily or --daily-count"),
        (["--expires", "01/02/2030", "--total", "1"], "2027-03-01"),
        (["--expires", "2030-01-02T10:00", "--total", "1"], "09:00:00Z"),
        (["--expires", "2020-01-01", "--total", "1"], "in the future"),
        (["--payees", "", "--total", "1"], "empty"),
        (["--payees", "none", "--total", "1"], 'no wallet is named "none"'),
        (["--payees", f"anyone,{ADDRESS}", "--total", "1"], "with others"),
        (["--payees", "0x12", "--total", "1"], "address"),
        (["--models", "gpt-5", "--total", "1"], "provider/model"),
        (["--parent", "", "--total", "1"], "empty"),
    ],
    ids=str,
)
def test_a_term_that_cannot_be_read_is_refused_by_its_flag(owner, buyer, flags, cause):
    complaint = owner.complaint("keys", "create", "Scout", *flags)
    assert cause in complaint
    assert flags[0] in complaint or flags[0] == "--approval-above"
    assert "_" not in complaint
    assert buyer.get("/v1/delegates")["data"] == []


def test_a_date_begins_in_the_wallets_zone(api):
    account = {"name": "West", "email": "owner@example.com", "balance": "0", "time_zone": "America/Los_Angeles"}
    owner = Owner(Account.from_reply(api, api.post("/_local/accounts", account)))
    owner.run("wallets", "create", "East", "--time-zone", "Asia/Tokyo")
    terms = ["--total", "1", "--expires", "2090-01-02"]
    assert own(owner.new_key("A", *terms))["expires_at"] == "2090-01-02T08:00:00Z"
    assert own(owner.new_key("B", *terms, "--wallet", "East"))["expires_at"] == "2090-01-01T15:00:00Z"
    assert own(owner.new_key("C", *terms, "--parent", "B"))["expires_at"] == "2090-01-01T15:00:00Z"
    assert ["Expires", "2090-01-01 00:00 (Asia/Tokyo)"] in owner.rows("keys", "set", "C", "--expires", "2090-01-01")


def test_the_list_is_a_tree_with_what_each_key_may_really_spend(owner, seller):
    owner.new_key("Team", "--daily", "5")
    owner.new_key("Old", "--daily", "5")
    owner.new_key("Zed", "--daily", "4", "--parent", "team").settle(seller.quote(4))
    owner.new_key("abe", "--daily", "3", "--parent", "team")
    owner.new_key("Solo", "--weekly", "2", "--daily-count", "7")
    owner.run("keys", "revoke", "Old")
    owner.run("keys", "pause", "Solo")
    assert [row[:5] + row[6:] for row in owner.rows("keys")[1:]] == [
        ["Solo", "paused", "$0.00", "$0.00", "$0.00", "daily-count 7, weekly $2.00"],
        ["Team", "active", "$4.00", "$4.00", "$1.00", "daily $5.00"],
        ["abe", "active", "$0.00", "$0.00", "$1.00", "daily $3.00"],
        ["Zed", "active", "$4.00", "$4.00", "$0.00", "daily $4.00"],
    ]
    assert "\n  abe " in owner.run("keys", "list").stdout
    assert "(Team)" in dict(row[:2] for row in owner.rows("keys", "show", "abe") if row[1:])["Bound by"]
    for filters, names in [
        (["--all"], ["Old", "Solo", "Team", "abe", "Zed"]),
        (["--status", "Revoked"], ["Old"]),
        (["--parent", "Team"], ["abe", "Zed"]),
        (["EA"], ["Team"]),
    ]:
        assert [key["name"] for key in owner.json("keys", "list", *filters)] == names
    assert "--daily is wider than a key" in owner.complaint("keys", "set", "abe", "--daily", "6")


def test_a_name_is_taken_only_where_it_means_one_key(owner, buyer):
    first, second = (buyer.new_delegate(daily_tx_limit=1)[0] for _ in range(2))
    other, _ = buyer.new_delegate(name="Bottle", daily_tx_limit=1)
    complaint = owner.complaint("keys", "revoke", "Bottle", "bot")
    assert [key["id"] in complaint for key in (first, second, other)] == [True, True, False]
    assert other["id"] in owner.complaint("keys", "revoke", "Bott")
    assert first["api_key"] not in owner.complaint("keys", "revoke", first["api_key"])
    assert len(buyer.get("/v1/delegates?status=active")["data"]) == 3

    owner.run("keys", "revoke", first["id"])
    assert owner.json("keys", "show", "BOT")["id"] == second["id"]
    assert "have ended" in owner.run("activity", "--key", "Bot").stderr
    assert owner.json("keys", "show", other["key_prefix"])["id"] == other["id"]


def test_creating_again_makes_no_second_key(owner):
    for team in "AB":
        owner.new_key(team, "--daily", "1")
        owner.new_key("Scout", "--daily", "1", "--parent", team)
    for flags in (["a"], ["Scout", "--parent", "B"]):
        assert "has that name already" in owner.complaint("keys", "create", *flags, "--daily", "1")
    assert len(owner.json("keys")) == 4
    owner.run("keys", "revoke", "A")
    assert own(owner.new_key("A", "--daily", "1"))["status"] == "active"


def test_keys_are_paused_resumed_and_revoked(owner, seller):
    owner.new_key("Team", "--daily", "5")
    bot, other = owner.new_key("Scout", "--daily", "5", "--parent", "Team"), owner.new_key("Solo", "--daily", "5")
    assert owner.run("keys", "pause", "Team", "Solo").stdout == "Team is paused.\nSolo is paused.\n"
    bot.settle(seller.quote(1), status=403)
    assert owner.run("keys", "resume", "Scout").stdout == "Scout is paused from above.\n"
    owner.run("keys", "resume", "Team")
    bot.settle(seller.quote(1))

    result = owner.start("keys", "revoke", "del_" + "0" * 24, "Solo")
    assert (result.returncode, result.stdout) == (1, "Solo is revoked.\n")
    assert "the key was not found" in result.stderr
    other.settle(seller.quote(1), status=401)


@pytest.mark.parametrize(
    ("flags", "old_secret", "child"),
    [
        ([], 200, "active"),
        (["--grace", "0"], 401, "paused"),
        (["--grace", "0", "--below", "keep"], 401, "active"),
        (["--grace", "0", "--below", "revoke"], 401, "revoked"),
    ],
)
def test_a_rotation(owner, buyer, flags, old_secret, child):
    old = owner.new_key("Team", "--daily", "5", "--can-delegate")
    Owner(old).new_key("Scout", "--daily", "1")
    new = buyer.using(owner.run("keys", "rotate", "Team", *flags).stdout.strip())
    old.get("/v1/delegates/me", status=old_secret)
    assert (own(new)["name"], owner.json("keys", "show", "Scout")["status"]) == ("Team", child)
    assert ("Old secret ends" in owner.run("keys", "show", "Team").stdout) == (old_secret == 200)
