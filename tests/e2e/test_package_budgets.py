"""Holds, child keys and the budget, through the Python and TypeScript packages."""

import decimal
import sys
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest

from purser import Purser
from support.api import Api, micros
from support.package_buyers import running_buyer
from support.package_peers import Peer, relay_to
from support.processes import ROOT, Server, run
from support.shops import PAY_TO, demand, play_wallet, shop

WINDOWS = ["hourly", "daily", "weekly", "monthly", "total"]


@pytest.fixture(scope="module", params=["python", "typescript"])
def package(request):
    with running_buyer(request.param) as started:
        yield started


@pytest.fixture
def bot(buyer):
    return buyer.new_delegate(daily_amount_limit=micros(1), can_delegate=True)[1]


def used(bot):
    key = bot.get("/v1/delegates/me")
    return key["daily_amount_used"], key["daily_tx_used"]


def endings(bot):
    return [(hold["status"], hold["captured_amount"]) for hold in bot.get("/v1/holds")["data"]]


def request(caller, method, path, body=None):
    """For a hold's block to send `meanwhile`."""
    headers = {"Authorization": f"Bearer {caller.key}"}
    return {"method": method, "url": caller.url + path, "headers": headers, "json": body}


@pytest.mark.parametrize("package", ["python", "asyncio", "typescript"], indirect=True)
@pytest.mark.parametrize("raises", [False, True])
@pytest.mark.parametrize(
    ("cost", "counted"), [(None, "500000"), ("0.0312", "31200"), ("0.0001851", "186"), ("0", "0"), ("0.70", "700000")]
)
def test_a_hold_records_its_cost_whether_or_not_its_block_raises(package, bot, cost, counted, raises):
    outcome = package.using(bot)("hold", amount="0.50", raises=raises, **({"cost": cost} if cost else {}))
    assert outcome.get("message") == ("the work failed" if raises else None)
    assert (used(bot), endings(bot)) == ((counted, 1), [("captured", counted)])


def test_a_hold_keeps_what_it_was_for(package, bot):
    purpose = {"description": "summary", "vendor": "Example AI", "model": "small-1"}
    made = package.using(bot)("hold", amount="0.50", **purpose)
    assert bot.get(f"/v1/holds/{made['id']}").items() >= purpose.items()


def test_a_hold_over_the_limit_is_refused_before_its_block_runs(package, bot):
    refusal = package.using(bot)("hold", amount="1.000001", raises=True)
    assert (refusal["error"], refusal["code"]) == ("Refused", "spending_limit_exceeded")
    assert (refusal["details"]["limit"], used(bot)) == ("daily_amount_limit", ("0", 0))
    assert refusal["message"].startswith("spending_limit_exceeded: ")


@pytest.mark.parametrize("package", ["python", "asyncio", "typescript"], indirect=True)
@pytest.mark.parametrize("raises", [False, True])
def test_a_cost_beyond_the_limit_is_recorded_and_then_refused(package, bot, raises):
    outcome = package.using(bot)("hold", amount="0.25", cost="12", raises=raises)
    assert outcome["message"].startswith("the work failed" if raises else "spending_limit_exceeded: ")
    [hold] = bot.get("/v1/holds")["data"]
    assert (hold["captured_amount"], hold["uncounted_amount"]) == (micros(12), micros(11))
    assert used(bot) == (micros(1), 1)


@pytest.mark.parametrize(
    ("cost", "code", "counted", "uncounted"), [("0.10", None, "0.10", 0), ("0.75", "delegate_paused", "0.50", "0.25")]
)
def test_a_block_whose_key_is_paused_records_its_cost(package, buyer, cost, code, counted, uncounted):
    delegate, bot = buyer.new_delegate(daily_amount_limit=micros(1))
    pause = [request(buyer, "POST", f"/v1/delegates/{delegate['id']}/pause")]
    assert package.using(bot)("hold", amount="0.50", cost=cost, meanwhile=pause).get("code") == code
    [hold] = bot.get("/v1/holds")["data"]
    assert (hold["captured_amount"], hold["uncounted_amount"]) == (micros(cost), micros(uncounted))
    assert used(bot) == (micros(counted), 1)


@pytest.mark.parametrize("cost", ["0.20", "4.50"])
def test_a_slow_block_reports_its_cost_after_the_hold_has_expired(package, tmp_path, cost):
    with Server.purser("serve", "--data", tmp_path) as server:
        api = Api(server.url)
        api.post("/_local/clock", {"now": "2031-03-10T12:00:00Z"}, status=200)
        _, bot = api.new_account("Owner").new_delegate(daily_amount_limit=micros(5))
        later = request(bot, "POST", "/_local/clock", {"now": "2031-03-10T12:16:00Z"})
        sweep = request(bot, "POST", "/_local/sweep")
        assert "id" in package.using(bot)("hold", amount="4", cost=cost, meanwhile=[later, sweep])
        [hold] = bot.get("/v1/holds")["data"]
        assert (hold["captured_amount"], hold["estimated"], used(bot)) == (micros(cost), False, (micros(cost), 1))


def test_work_that_outlives_its_key_is_returned_and_counted_in_full(package, buyer):
    delegate, bot = buyer.new_delegate(daily_amount_limit=micros(1))
    revocation = [request(buyer, "DELETE", f"/v1/delegates/{delegate['id']}")]
    made = package.using(bot)("hold", amount="0.50", cost="0.10", meanwhile=revocation)
    buyer.using(None).post("/_local/sweep", status=200)
    assert buyer.get(f"/v1/holds/{made['id']}")["captured_amount"] == "500000"


def test_a_process_that_dies_in_a_hold_leaves_it_counted(tmp_path):
    program = "import os, purser\nwith purser.Purser().hold('0.50', expires_in_seconds=60): os._exit(1)"
    with Server.purser("serve", "--data", tmp_path) as server:
        api = Api(server.url)
        _, bot = api.new_account("Owner").new_delegate(total_amount_limit=micros(1))
        env = {"PURSER_URL": bot.url, "PURSER_KEY": bot.key}
        run(sys.executable, "-c", program, env=env, cwd=ROOT / "clients/python/src", succeeds=False)
        [hold] = bot.get("/v1/holds")["data"]
        assert api.send("POST", "/_local/clock", {"now": hold["expires_at"]}).is_success
        api.post("/_local/sweep", status=200)
        assert endings(bot) == [("captured", "500000")]


def test_an_approved_hold_goes_through_once_under_its_attempt_id(package, buyer):
    _, bot = buyer.new_delegate(daily_amount_limit=micros(5), approval_above=micros(1))
    asked = package.using(bot)("hold", amount="2")
    assert asked["details"]["approval_id"] in asked["message"]
    buyer.post(f"/v1/approvals/{asked['details']['approval_id']}/approve", status=200)
    assert "id" in package("hold", amount="2", attempt_id=asked["attempt_id"])
    assert package("hold", amount="2", attempt_id=asked["attempt_id"], raises=True)["code"] == "hold_not_open"
    assert used(bot) == ("2000000", 1)


def test_with_a_third_of_the_replies_lost_each_hold_and_key_is_made_once(package, buyer, bot):
    with relay_to(bot, lambda n: n % 3 == 0) as relay:
        package.using(bot.at(relay.url))
        # The keys shift the losses between the holds' first requests and their second.
        keys = []
        for _ in range(3):
            assert "id" in package("hold", amount="0.20", cost="0.01")
            keys.append(package("create_key", name="Worker", daily_amount_limit="0.10"))
    assert {request.path.rpartition("/")[2] for request in relay.seen[::3]} == {"holds", "capture", "delegates"}
    assert (used(bot), endings(bot)) == (("30000", 3), [("captured", "10000")] * 3)
    assert len(buyer.get("/v1/delegates")["data"]) == 4
    assert [bot.using(key["key"]).get("/v1/delegates/me")["id"] for key in keys] == [key["id"] for key in keys]


def test_a_reply_that_never_comes_is_asked_for_again(package, bot):
    with relay_to(bot, lambda n: n == 0, [lambda exchange, _: exchange.hang()]) as relay:
        assert "id" in package.using(bot.at(relay.url), timeout=1)("hold", amount="0.20")
    assert used(bot) == ("200000", 1)


def test_an_outage_is_no_refusal_and_its_attempt_can_be_taken_up(package, bot):
    with relay_to(bot, lambda n: True) as relay:
        outage = package.using(bot.at(relay.url), retry_for=0)("hold", amount="0.20", raises=True)
    assert outage["error"] == "Unavailable"
    assert "id" in package.using(bot)("hold", amount="0.20", attempt_id=outage["attempt_id"])
    assert used(bot) == ("200000", 1)


def test_the_key_follows_no_redirect(package, bot):
    with Peer(lambda _: None) as other, Peer(lambda ask: ask.answer(307, headers={"Location": other.url})) as moved:
        assert package.using(bot.at(moved.url))("budget")["code"] == "http_307"
    assert (len(moved.seen), other.seen) == (1, [])


def test_a_child_key_has_its_terms_until_it_is_revoked(package, buyer, seller, bot):
    amounts = {
        "max_amount_per_tx": "0.000001",
        "hourly_amount_limit": "0.07",
        "daily_amount_limit": "0.29",
        "weekly_amount_limit": "1.15",
        "monthly_amount_limit": "8.20",
        "total_amount_limit": "999999999.999999",
        "approval_above": "0.5000000",
    }
    counts = {f"{window}_tx_limit": count for count, window in enumerate(WINDOWS)}
    others = {"name": "Worker", **counts, "allowed_payees": [seller.wallet_id], "can_delegate": True}
    child = package.using(bot)("create_key", **amounts, **others, expires_at="2099-01-01T02:00:00+02:00")
    shown = bot.using(child["key"]).get("/v1/delegates/me")
    assert shown.items() >= ({name: micros(dollars) for name, dollars in amounts.items()} | others).items()
    assert datetime.fromisoformat(shown["expires_at"]) == datetime(2099, 1, 1, tzinfo=UTC)

    assert package("create_key", name="Wide", daily_amount_limit="2")["code"] == "wider_than_parent"
    assert "daly" in package("create_key", name="Typo", daily_tx_limit=1, daly_amount_limit="0.10")["message"]
    assert package("revoke_key", id=child["id"]) == {}
    assert package.using(bot.using(child["key"]))("budget")["code"] == "invalid_token"


def test_a_child_key_calls_the_models_that_it_is_given_or_else_its_parents(package, buyer):
    buyer.add_sample_provider()
    _, parent = buyer.new_delegate(daily_amount_limit=micros(1), can_delegate=True, models=["sample/*"])
    package.using(parent)
    for terms, statuses in [
        ({"models": ["sample/sample-2"]}, [403, 200]),
        ({"models": []}, [403, 403]),
        ({}, [200, 200]),
    ]:
        child = parent.using(package("create_key", name="Worker", daily_tx_limit=9, **terms)["key"])
        assert [child.ask_sample(model).status_code for model in ("sample-1", "sample-2")] == statuses
    assert package("create_key", name="Wide", daily_tx_limit=9, models=["*"])["code"] == "wider_than_parent"
    assert package("budget")["daily_amount_used"] == "0.03"


def test_the_budget_is_what_the_whole_chain_allows(package, bot):
    child = bot.post("/v1/delegates", {"name": "Worker", "max_amount_per_tx": micros("0.60")})
    worker = bot.using(child["api_key"])
    before = package.using(worker)("budget")
    assert (before["available"], before["limited_by"], before["resets_at"]) == ("0.60", "max_amount_per_tx", None)

    package("hold", amount="0.0312")
    package.using(bot)("hold", amount="0.50")
    after = package.using(worker)("budget")
    assert datetime.fromisoformat(after.pop("resets_at")) == datetime.fromisoformat(child["resets_at"])
    spent = {f"{window}_amount_used": "0.0312" for window in WINDOWS} | {f"{window}_tx_used": 1 for window in WINDOWS}
    room = {"available": "0.4688", "holdable": "0.4688", "limited_by": "daily_amount_limit", "ends_at": None}
    assert after == room | spent | {"time_zone": "UTC"}
    assert package.using(bot)("usage", id=child["id"]) == spent


@pytest.mark.parametrize(
    ("limits", "available", "limited_by"),
    [
        ({"daily_amount_limit": micros(50)}, "50.00", "daily_amount_limit"),
        ({"daily_amount_limit": micros(500)}, "100.00", "wallet"),
        ({"hourly_amount_limit": micros(3), "weekly_amount_limit": micros(4)}, "3.00", "hourly_amount_limit"),
        ({"hourly_amount_limit": micros(3), "weekly_amount_limit": micros(2)}, "2.00", "weekly_amount_limit"),
        ({"daily_tx_limit": 0}, "0.00", "daily_tx_limit"),
        ({"daily_tx_limit": 1}, "100.00", "wallet"),
        ({"daily_tx_limit": 1, "approval_above": micros(2)}, "2.00", "approval_required"),
        ({"daily_tx_limit": 1, "allowed_payees": []}, "0.00", "allowed_payees"),
    ],
)
def test_the_budget_names_what_binds(package, buyer, limits, available, limited_by):
    budget = package.using(buyer.new_delegate(**limits)[1])("budget")
    assert (budget["available"], budget["limited_by"]) == (available, limited_by)


@pytest.mark.parametrize("lister", [None, "key", "parent", "policy"])
def test_the_budget_is_what_can_be_bought(package, api, lister):
    wallet, listed = play_wallet(api, "50"), {"allowed_payees": [PAY_TO]}
    parent = wallet.new_bot(500, can_delegate=True, **(listed if lister == "parent" else {}))
    terms = {"name": "Worker", "daily_tx_limit": 9, **(listed if lister == "key" else {})}
    if lister == "policy":
        wallet.owner.post(f"/v1/wallets/{wallet.id}/policies", {"name": "List", "approvedRecipients": [PAY_TO]})
    budget = package.using(parent.using(parent.post("/v1/delegates", terms)["api_key"]))("budget")
    assert (budget["available"], budget["limited_by"]) == ("50.00", "insufficient_balance")
    assert budget["holdable"] == ("0.00" if lister in ("key", "parent") else "500.00")


def test_the_budget_keeps_the_wallets_calendar(package, buyer):
    wallet = buyer.post("/v1/wallets", {"name": "Office", "timeZone": "Asia/Kathmandu"})
    budget = package.using(buyer.new_delegate(wallet_id=wallet["id"], weekly_tx_limit=0)[1])("budget")
    resets_at = datetime.fromisoformat(budget["resets_at"]).astimezone(timezone(timedelta(hours=5, minutes=45)))
    assert (budget["time_zone"], f"{resets_at:%a %H:%M}") == ("Asia/Kathmandu", "Mon 00:00")


def test_the_budget_tells_of_a_parents_end_and_pause(package, buyer):
    parent, bot = buyer.new_delegate(daily_amount_limit=micros(1), can_delegate=True, expires_at="2099-01-01T00:00:00Z")
    package.using(bot.using(bot.post("/v1/delegates", {"name": "Worker", "daily_tx_limit": 1})["api_key"]))
    assert datetime.fromisoformat(package("budget")["ends_at"]) == datetime(2099, 1, 1, tzinfo=UTC)
    buyer.post(f"/v1/delegates/{parent['id']}/pause", status=200)
    budget = package("budget")
    assert (budget["available"], budget["holdable"], budget["limited_by"]) == ("0.00", "0.00", "delegate_paused")
    assert package("hold", amount="0.01")["code"] == "delegate_paused"


def test_an_account_key_makes_keys_and_spends_nothing(package, buyer):
    package.using(buyer)
    with shop() as seller:
        calls = {
            "hold": {"amount": "1000000"},
            "pay": {"demand": demand().headers["PAYMENT-REQUIRED"]},
            "fetch": {"url": seller.url},
            "drop_in": {"url": seller.url},
        }
        assert [package(call, **fields).get("code") for call, fields in calls.items()] == ["account_key"] * 4
    assert (seller.seen, buyer.get("/v1/holds")["data"]) == ([], [])
    assert "key" in package("create_key", name="Worker", daily_tx_limit=1)


def test_the_key_travels_in_the_clear_only_on_loopback(package, bot):
    """Making a client sends nothing."""
    taken = ["https://purser.example", "http://127.0.0.1:8787", "http://localhost:8787/", "http://[::1]:8787"]
    refused = ["http://purser.example", "http://localhost.example", "http://127.0.0.1.example", "ftp://localhost"]
    answers = {url: package("connect", url=url, key=bot.key, timeout=1, retry_for=1) for url in taken + refused}
    assert [url for url, answer in answers.items() if "https://" in answer.get("message", "")] == refused


def test_which_addresses_are_public(package):
    """Only judged. Nothing is sent to them."""
    public = ["1.0.0.0", "100.128.0.0", "172.32.0.0", "223.255.255.255"]
    reserved = ["0.0.0.0", "10.0.0.0", "100.64.0.0", "127.0.0.1", "169.254.0.0", "172.31.255.255", "192.0.0.200"]
    reserved += ["192.88.99.0", "192.168.0.0", "198.19.0.0", "203.0.113.0", "224.0.0.0", "255.255.255.255"]

    def in_every_form(addresses):
        return [prefix + address for address in addresses for prefix in ("", "::ffff:", "64:ff9b::")]

    public = [*in_every_form(public), "2001:200::", "2003::"]
    reserved = [*in_every_form(reserved), "::", "::1", "::127.0.0.1", "64:ff9b:1::1", "2001::1", "2001:db8::1"]
    reserved += ["2002:7f00:1::", "3fff::", "4000::", "fc00::", "fe80::1", "fec0::1", "ff02::1"]
    assert package("are_public", addresses=public + reserved)["public"] == public


def test_only_exact_dollars_are_amounts(package, bot):
    package.using(bot)
    for amount in [0.5, 1, "", "-1", "1e-1", "NaN", "$1", "0.5\n", "\N{ARABIC-INDIC DIGIT ONE}", "0.0000001", "9" * 40]:
        assert package("hold", amount=amount)["message"].startswith("amount "), amount
    assert used(bot) == ("0", 0)
    assert package("hold", amount="0.50", cost=0.1)["message"].startswith("cost ")
    assert used(bot) == ("500000", 1)


def test_a_decimal_is_exact_in_any_context(bot):
    with Purser(bot.url, bot.key) as client, decimal.localcontext(prec=2):
        with client.hold(Decimal("5E-1")) as hold:
            hold.cost = Decimal("0.123456")
        assert client.budget().available == Decimal("0.876544")
        for amount in ["NaN", "sNaN", "Infinity", "-0.01", "1E+999999", "1E-999999"]:
            with pytest.raises(ValueError, match=r"^amount "):
                client.hold(Decimal(amount))


def test_settings_are_checked_and_the_key_is_never_shown(package, bot):
    def connect(url, key):
        return package("connect", url=url, key=key, timeout=1, retry_for=1)

    assert "PURSER_URL" in connect("127.0.0.1:8787", bot.key)["message"]
    assert "PURSER_KEY" in connect(bot.url, "")["message"]
    assert bot.key not in connect(bot.url, bot.key + "\n")["message"]
    assert bot.key not in connect(bot.url, bot.key)["shown"]
