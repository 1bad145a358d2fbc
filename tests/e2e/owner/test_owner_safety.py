"""Where the owner's key goes, what a lost reply does, and what reaches the terminal."""

import csv
import io
import json
import os
import resource
import unicodedata

import pytest

from support.api import micros
from support.owner import Owner
from support.scripted import HANG_UP, Answer, passed_on, redirect, scripted

NAME = "Bot \u202eevil\u2066 \u2028 日本"
DESCRIPTION = "\x1b]0;title\x07\x1b[2J\x9b31m\r\nsecond line \U000e0041"


def test_the_key_goes_only_to_a_safe_purser_url(owner, buyer):
    with scripted(lambda _: Answer()) as other, scripted(lambda _: redirect(other.url, 307)) as moved:
        assert "redirect" in Owner(buyer.at(moved.url)).complaint("keys")
        proxy = {"HTTP_PROXY": other.url, "http_proxy": other.url, "NO_PROXY": "", "no_proxy": ""}
        owner.run("keys", env=proxy)
        # Only the address itself is judged, and this name for the test's own server is not one of loopback's.
        disguised = f"http://[::ffff:127.0.0.1]:{other.server_port}"
        assert "PURSER_URL must be https" in Owner(buyer.at(disguised)).complaint("keys")
        assert other.seen == []
        assert "not as Purser does" in Owner(buyer.at(other.url)).complaint("keys")


def test_a_missing_or_wrong_setting_is_named(owner, buyer):
    for name in ("PURSER_URL", "PURSER_API_KEY"):
        assert f"{name} is not set" in owner.complaint("keys", env={name: ""})
    assert "PURSER_API_KEY is unknown" in Owner(buyer.using("psr_test_0")).complaint("wallets")
    owner.run("keys", env={"PURSER_URL": f"{buyer.url}/", "PURSER_API_KEY": f"{buyer.key}\r\n"})


def test_a_lost_reply_makes_nothing_twice(buyer):
    def lose_each_first_reply(seen):
        answer = passed_on(seen, buyer.url)
        changes = [it for it in server.seen if it.method != "GET"]
        return HANG_UP if seen.method != "GET" and len(changes) % 2 else answer

    with scripted(lose_each_first_reply) as server:
        owner = Owner(buyer.at(server.url))
        owner.run("wallets", "create", "Agents")
        owner.run("wallets", "fund", "Agents", "5")
        owner.new_key("Scout", "--daily", "1")
        secret = owner.run("keys", "rotate", "Scout").stdout.strip()
        owner.run("providers", "add", "own", "--api", "openai", "--base-url", server.url, input="throwaway")
        owner.run("providers", "remove", "own")
    assert sorted(wallet["balance"] for wallet in buyer.get("/v1/wallets")["data"]) == ["100.00", "5.00"]
    assert [key["key_prefix"] for key in buyer.get("/v1/delegates")["data"]] == [secret[:12]]
    assert [event["type"] for event in buyer.get("/v1/events")["data"]].count("delegate.rotated") == 1
    assert all("q=" in seen.path for seen in server.seen if seen.path.startswith("/v1/delegates?"))


def test_a_change_that_is_never_answered_may_have_been_made(buyer):
    with scripted(lambda _: Answer(503, headers={"Retry-After": "0"})) as server:
        complaint = Owner(buyer.at(server.url)).complaint("keys", "pause", "del_" + "0" * 24)
    assert ("may have made the change" in complaint, len(server.seen)) == (True, 5)


def test_an_export_that_fails_halfway_writes_nothing(buyer, tmp_path):
    def first_page_only(seen):
        if "cursor=" in seen.path:
            return Answer(503, headers={"Retry-After": "0"})
        page = Answer(body=b"id\r\npay_1\r\n", headers={"Content-Type": "text/csv", "Purser-Cursor": "next"})
        return page if "format=csv" in seen.path else passed_on(seen, buyer.url)

    (earlier := tmp_path / "books.csv").write_text("January")
    with scripted(first_page_only) as server:
        for target in ([], [earlier]):
            assert "gave no answer" in Owner(buyer.at(server.url)).complaint("activity", "--csv", *target)
    assert earlier.read_text() == "January"


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def test_a_reader_may_go_away_unless_a_secret_is_lost(owner, closed_pipe):
    lost = owner.start("keys", "create", "Scout", "--daily", "1", stdout=closed_pipe)
    assert (lost.returncode, "purser keys rotate del_" in lost.stderr) == (1, True)
    for command in (["keys"], ["wallets", "--json"], ["activity", "--csv"]):
        assert owner.run(*command, stdout=closed_pipe).stderr == ""
    assert owner.start("keys", "show", "Nobody", stderr=closed_pipe).returncode == 1


def test_output_that_cannot_be_written_is_a_failure(owner, tmp_path):
    def allow_ten_bytes():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))

    with (tmp_path / "books.csv").open("w") as file:
        full = {"stdout": file, "preexec_fn": allow_ten_bytes, "restore_signals": False}
        assert "cannot print" in owner.complaint("activity", "--csv", **full)


def test_users_text_stays_text(owner, api, seller):
    owner.run("wallets", "create", NAME)
    bot = owner.new_key(NAME, "--daily", "3", "--approval-above", "1")
    for dollars, status in [(1, 200), (2, 403), (9, 403)]:
        quote = seller.post("/v1/quote", {"quote_amount": micros(dollars), "description": DESCRIPTION})
        bot.settle(quote["quote_token"], status)
    api.post("/_local/sweep", status=200)

    lists = [[it] for it in ("keys", "wallets", "approvals", "activity", "refusals", "report")]
    for command in [*lists, ["keys", "show", NAME], ["keys", "pause", NAME]]:
        plain, as_json = owner.run(*command), owner.run(*command, "--json")
        assert r"Bot \u{202e}evil\u{2066} \u{2028} 日本" in plain.stdout, command
        assert json.dumps(NAME) in json.dumps(json.loads(as_json.stdout))
        assert_is_text(plain.stdout + plain.stderr + as_json.stdout)
    assert_is_text(owner.complaint("keys", "show", "Bot"))
    assert owner.json("activity", "--limit", "1")[0]["description"] == DESCRIPTION

    terminal, device = os.openpty()
    owner.run("activity", "--csv", stdout=device)
    os.close(device)
    with open(terminal, "rb", buffering=0) as screen:
        shown = screen.read(65_536).decode().replace("\r\n", "\n")
    assert "evil" in shown
    # A quoted field may hold a line break.
    assert_is_text(" ".join(cell.replace("\n", " ") for row in csv.reader(io.StringIO(shown)) for cell in row))


def assert_is_text(output):
    assert [it for it in output if it != "\n" and unicodedata.category(it) in ("Cc", "Cf", "Zl", "Zp")] == []
    assert "\nsecond line" not in output
