"""The requests of ApiSettle's guide, sent by Node's own fetch."""

import json
from pathlib import Path

import pytest

from support.processes import run


@pytest.fixture(scope="module")
def replies(api):
    owner, seller = api.new_account("Owner", dollars=100), api.new_account("Seller")
    env = {"SESSION_TOKEN": owner.session, "QUOTE_TOKEN": seller.quote("4.50")}
    return json.loads(run("node", Path(__file__).with_name("apisettle_requests.mjs"), env=env).stdout)


LIMITS = {"max_amount_per_tx": "5000000", "daily_amount_limit": "100000000", "daily_tx_limit": 500}
RAISED = LIMITS | {"daily_amount_limit": "200000000"}
USED = RAISED | {"daily_amount_used": "4500000", "daily_tx_used": 1}


@pytest.mark.parametrize(
    ("step", "status", "fields"),
    [
        ("created", 201, LIMITS | {"name": "Production Bot"}),
        ("settled", 200, {"status": "settled", "amount": "4500000", "payment_attempt_id": "bot_run_2026_03_27_001"}),
        ("patched", 200, RAISED),
        ("usage", 200, USED),
        ("listed", 200, {"has_more": False}),
        ("rotated", 200, {}),
        ("oldKeyInGrace", 200, USED),
        ("newKeyInGrace", 200, USED),
        ("revealed", 202, {}),
        ("revoked", 200, {"status": "revoked"}),
        ("oldKeyRevoked", 401, {}),
        ("newKeyRevoked", 401, {}),
    ],
)
def test_each_request_is_answered_as_the_guide_shows(replies, step, status, fields):
    assert replies[step]["status"] == status, replies[step]
    assert {name: replies[step]["body"].get(name) for name in fields} == fields


def test_the_key_is_shown_only_once(replies):
    delegate = replies["created"]["body"]
    assert delegate["id"].startswith("del_")
    assert delegate["api_key"].startswith("dk_test_")
    assert [listed["id"] for listed in replies["listed"]["body"]["data"]] == [delegate["id"]]
    assert [step for step, reply in replies.items() if delegate["api_key"] in json.dumps(reply)] == ["created"]
