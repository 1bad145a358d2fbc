"""The operator's commands, on a store that a running service shares."""

import json
import re
from datetime import UTC, datetime, timedelta

import pytest

from support.api import Api
from support.processes import PURSER, Server, operate, run
from support.scene import CARD_PAYMENT, X402_PAYMENT, Scene
from support.template import takes


@pytest.fixture
def api(store):
    with Server.purser("serve", "--dynamodb-endpoint", store.url) as server:
        yield Api(server.url)


@pytest.fixture
def customer(api, store):
    return api.operators_account(store, "Customer")


@pytest.fixture
def record(store, customer):
    def record_movement(kind, amount, reference, **options):
        return operate(
            store, kind, "--wallet", customer.wallet_id, "--amount", amount, "--reference", reference, **options
        )

    return record_movement


def test_a_new_account_and_a_replacement_key_both_work(store, customer):
    replacement = operate(store, "account", "key", "--account", customer.id)
    assert replacement["apiKey"] != customer.key
    for key in (customer.key, customer.nvm_key, replacement["apiKey"], replacement["nvmApiKey"]):
        account = customer.using(key).get("/v1/account")
        assert (account["id"], account["name"], account["default_wallet_id"]) == (
            customer.id,
            "Customer",
            customer.wallet_id,
        )
    assert customer.balance() == "0.00"


@pytest.mark.parametrize("email", ["o'neil+tag@mail.example.co.uk", "A_1@xn--bcher-kva.example"])
def test_mail_goes_to_a_changed_address(api, store, customer, email):
    changed = operate(store, "account", "email", "--account", customer.id, "--email", f" {email} ")
    assert changed == {"accountId": customer.id, "email": email, "previousEmail": "owner@example.com"}
    delegate, _ = customer.new_delegate(daily_amount_limit="1")
    customer.post(f"/v1/delegates/{delegate['id']}/key/reveal", status=202)
    assert [mail["to"] for mail in api.get("/_local/outbox")] == [customer.get("/v1/account")["email"]] == [email]
    assert takes("SenderAddress", email)


def test_an_address_that_ses_would_refuse_is_refused_wherever_it_is_entered(api, store, customer):
    domains = ["example.com.", ".example.com", "example..com", "localhost", "-a.com", "a_b.com", "10.0.0.1", "ü.com"]
    users = [".owner", "owner.", "a..b", "a b", "zoë"]
    for email in [f"owner@{domain}" for domain in domains] + [f"{user}@example.com" for user in users]:
        api.post("/_local/accounts", {"name": "A", "email": email}, status=400)
        for command in (["create", "--name", "A"], ["email", "--account", customer.id]):
            assert "one plain address" in operate(store, "account", *command, "--email", email, succeeds=False)
        assert not takes("SenderAddress", email)
        assert not takes("AlarmEmail", email)
    assert customer.get("/v1/account")["email"] == "owner@example.com"


def test_a_deposit_and_a_payout_are_each_recorded_once(customer, record):
    for kind, amount, balance in [("deposit", "250.10", "250.10"), ("payout", "50", "200.10")]:
        first, repeat = record(kind, amount, f"bank-{kind}"), record(kind, amount, f"bank-{kind}")
        assert (first["newBalance"], first["alreadyRecorded"]) == (balance, False)
        assert repeat == first | {"alreadyRecorded": True}
        assert customer.balance() == balance


@pytest.mark.parametrize(
    ("kind", "amount", "reference", "cause"),
    [
        ("deposit", "11.00", "bank-1", "reference"),
        ("payout", "10.01", "bank-2", "enough"),
        ("deposit", "-5", "bank-2", "amount"),
        ("deposit", "0.0000001", "bank-2", "amount"),
        ("deposit", "1", " ", "reference"),
    ],
)
def test_a_refused_movement_says_why_and_changes_nothing(customer, record, kind, amount, reference, cause):
    record("deposit", "10.00", "bank-1")
    assert cause in record(kind, amount, reference, succeeds=False)
    assert customer.balance() == "10.00"


def test_a_stuck_card_charge_that_was_paid_is_listed_and_cannot_be_ruled_failed(api, store, seller):
    # A stopped clock also keeps the sweep from resolving the charge first.
    api.post("/_local/clock", {"now": (datetime.now(UTC) - timedelta(minutes=10)).isoformat()}, status=200)
    scene = Scene(api, seller)
    scene.card = scene.owner.new_card(behaviour="lose_reply")
    seller.post("/api/v1/x402/settle", scene.fill(CARD_PAYMENT), status=503)

    [stuck] = operate(store, "charges", "list")
    assert (stuck["status"], stuck["amount"], stuck["delegationId"]) == ("pending", "2.00", scene.card_delegation)

    resolve = ["charges", "resolve", "--charge", stuck["chargeId"]]
    assert not stuck["missing"]
    assert "six hours" in operate(store, *resolve, "--failed", succeeds=False)
    assert operate(store, *resolve, "--paid", "pi_found")["status"] == "completed"
    assert operate(store, "charges", "list") == []
    assert scene.owner.get(f"/api/v1/delegation/{scene.card_delegation}")["amountSpentCents"] == "200"
    assert seller.balance() == "2.00"


def test_commands_reach_the_data_directory_of_a_running_stack(tmp_path):
    with Server.purser("serve", cwd=tmp_path) as server:
        account = Api(server.url).new_account("Customer")
        deposit = ["deposit", "--wallet", account.wallet_id, "--amount", "7", "--reference", "bank-1", "--json"]
        assert json.loads(run(PURSER, *deposit, cwd=tmp_path).stdout)["newBalance"] == account.balance() == "7.00"


def test_a_command_with_no_table_to_work_on_says_how_to_name_one(tmp_path):
    result = run(PURSER, "account", "create", "--name", "A", "--email", "a@example.com", cwd=tmp_path, succeeds=False)
    assert "--table" in result.stderr
    assert list(tmp_path.iterdir()) == []


def test_every_command_and_option_has_help():
    pending = [()]
    for command in pending:
        text = run(PURSER, *command, "--help").stdout
        assert re.findall(r"^(?: +--|  )[a-z-]+(?: <\w+>)? *$(?!\n {8})", text, re.MULTILINE) == [], command
        listed = text.partition("Commands:\n")[2].partition("\n\n")[0]
        pending += [(*command, name) for name in re.findall(r"^  ([\w-]+)", listed, re.MULTILINE) if name != "help"]
    assert {("serve",), ("account", "create"), ("payout",)} <= set(pending)


def test_x402_payments_are_listed_as_stuck_until_the_chain_resolves_them(api, store):
    scene, now = Scene(api, api.new_account("Other")), datetime.now(UTC)

    def sign(minutes_ago):
        api.post("/_local/clock", {"now": (now - timedelta(minutes=minutes_ago)).isoformat()}, status=200)
        return scene.owner.post(
            "/v1/x402/payments", scene.fill(X402_PAYMENT) | {"payment_attempt_id": str(minutes_ago)}
        )

    # Each is good for ten minutes, so the last is not yet two hours past its deadline.
    newer, older, _ = sign(131), sign(600), sign(125)
    stuck = operate(store, "x402", "stuck")
    assert [row["paymentId"] for row in stuck] == [older["id"], newer["id"]]
    signed = older["payload"]["authorization"]
    assert (stuck[0]["from"], stuck[0]["payTo"], stuck[0]["nonce"]) == (signed["from"], signed["to"], signed["nonce"])
    assert (stuck[0]["walletId"], stuck[0]["amount"]) == (scene.chain_wallet, "1.00")

    api.post("/_local/clock", {"now": now.isoformat()}, status=200)
    assert api.post("/_local/sweep", status=200)["authorizations_lapsed"] == 3
    assert operate(store, "x402", "stuck") == []
