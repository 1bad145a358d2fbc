"""`purser-agent fetch` against sellers that misbehave and a Purser that loses replies. All of them are on loopback."""

import itertools
import json
import os
import subprocess

import pytest

from support.agent import AGENT, Agent, attempt_id_in, code_of
from support.api import micros
from support.chain_wallets import PAYMENTS
from support.processes import run, wait_for
from support.scripted import HANG, HANG_UP, Answer, passed_on, redirect, scripted
from support.shops import GOODS, demand, play_wallet, shop, signed_for

CENT = micros("0.01")
MEBIBYTE = 1 << 20


@pytest.fixture
def bot(api):
    return play_wallet(api).new_bot(1)


@pytest.fixture
def agent(bot):
    return Agent.of(bot)


def gigabyte():
    return itertools.repeat(b"x" * MEBIBYTE, 1024)


def test_the_request_is_repeated_as_it_was_and_without_the_key(agent, bot):
    with shop() as seller:
        result = agent.fetch(f"{seller.url}/a?b=c", "-X", "put", "-H", "X-Shop: 7", "-d", '{"city": "Oslo"}')
    assert (result.stdout, signed_for(bot)) == ("the goods", [CENT])
    assert [bool(seen.payment) for seen in seller.seen] == [False, True]
    for seen in seller.seen:
        assert (seen.method, seen.path, seen.body) == ("PUT", "/a?b=c", b'{"city": "Oslo"}')
        assert (seen.headers["X-Shop"], seen.headers["Content-Type"]) == ("7", "application/json")
        assert "Authorization" not in seen.headers
        assert agent.key not in str(seen.headers)


def test_what_is_free_costs_nothing(agent, bot):
    with scripted(lambda _: GOODS) as seller:
        result = agent.fetch(seller.url)
    assert (result.stdout, result.stderr, signed_for(bot)) == ("the goods", "HTTP 200.\nThis call paid nothing.\n", [])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-H", "Authorization: Bearer KEY"], "holds the Purser key"),
        (["-d", "key=KEY"], "holds the Purser key"),
        (["-H", "X-Payment: mine"], "set by purser-agent itself"),
        (["-H", "Host: other"], "set by purser-agent itself"),
        (["-H", "no colon"], "Name: value"),
        (["-H", "A: b\r\nC: d"], "no valid value"),
        (["-X", "NOT A METHOD"], "the method"),
        (["--max-amount", "5 cents"], "decimal dollars"),
        (["--max-amount", "0.0000001"], "millionth"),
        (["--attempt-id", ""], "1 to 255"),
    ],
)
def test_a_bad_call_is_refused_by_name_before_anything_is_sent(agent, options, cause):
    with shop() as seller:
        report = agent.refused(seller.url, *(option.replace("KEY", agent.key) for option in options))
    assert cause in report
    assert agent.key not in report
    assert seller.seen == []


@pytest.mark.parametrize("name", ["PURSER_URL", "PURSER_KEY"])
def test_a_missing_setting_is_named(agent, name):
    assert f"{name} is not set" in agent.run("budget", succeeds=False, env={name: ""}).stderr


def test_an_owners_key_is_not_taken(buyer):
    assert "must be a delegate key" in Agent.of(buyer).run("budget", succeeds=False).stderr


@pytest.mark.parametrize(
    ("once_paid", "code"),
    [
        (demand(), "payment_rejected"),
        (demand("0.02"), "payment_rejected"),
        (Answer(500), "seller_error"),
        (HANG_UP, "seller_unreachable"),
        (Answer(200, b"half", {"Content-Length": "8"}), "seller_unreachable"),
        (HANG, "seller_timeout"),
        (Answer(200, [b"half", HANG]), "seller_timeout"),
    ],
)
def test_a_seller_that_fails_is_paid_once_even_if_the_call_is_repeated(agent, bot, once_paid, code):
    with shop(once_paid) as seller:
        report = agent.refused(seller.url, "--timeout", "2" if code == "seller_timeout" else "60")
        assert (code_of(report), len(seller.payments)) == (code, 1)
        assert ("Paid $0.01" in report) == (code != "payment_rejected")

        seller.script = lambda seen: GOODS if seen.payment else demand()
        assert agent.fetch(seller.url, "--attempt-id", attempt_id_in(report)).stdout == "the goods"
    assert (len(set(seller.payments)), signed_for(bot)) == (1, [CENT])


@pytest.mark.parametrize(
    ("unpaid", "code", "payments"),
    [
        (lambda: demand(body=gigabyte()), "reply_too_large", [CENT]),
        (lambda: Answer(200, gigabyte()), "reply_too_large", []),
        (lambda: Answer(402, gigabyte()), "not_x402", []),
    ],
)
def test_a_gigabyte_fits_in_little_memory(agent, bot, unpaid, code, payments):
    with scripted(lambda seen: Answer(200, gigabyte()) if seen.payment else unpaid()) as seller:
        limited = ("sh", "-c", 'ulimit -d 200000 && exec "$@"', "sh", AGENT)
        result = run(*limited, "fetch", seller.url, "--allow-private", env=agent.env, succeeds=False)
    assert (code_of(result.stderr), signed_for(bot)) == (code, payments)
    assert 0 < len(result.stdout) <= 32 * MEBIBYTE


def test_a_body_may_reach_the_bound_but_not_pass_it(agent):
    with scripted(lambda _: GOODS) as seller:
        assert agent.fetch(seller.url, "--max-body", "9").stdout == "the goods"
        assert agent.fetch(seller.url, "--max-body", "8", succeeds=False).stdout == "the good"


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_a_payment_does_not_follow_a_redirect_to_another_origin(agent, status):
    with scripted(lambda _: GOODS) as other, shop(redirect(other.url, status)) as seller:
        assert agent.fetch(seller.url, "-H", "X-Api-Key: mine", "-d", "a=b").stdout == "the goods"
    [seen] = other.seen
    assert (seen.payment, seen.headers["X-Api-Key"], len(seller.payments)) == (None, None, 1)
    assert (seen.method, seen.body) == (("POST", b"a=b") if status >= 307 else ("GET", b""))


def test_the_other_origin_cannot_ask_for_a_second_payment(agent, bot):
    with shop() as other, shop(redirect(other.url)) as seller:
        assert code_of(agent.refused(seller.url)) == "payment_rejected"
    assert (other.payments, signed_for(bot)) == ([], [CENT])


def test_a_payment_goes_straight_to_the_origin_that_asked(agent):
    with shop() as seller, scripted(lambda _: redirect(seller.url)) as signpost:
        assert agent.fetch(signpost.url).stdout == "the goods"
    assert (len(signpost.seen), signpost.payments, len(seller.payments)) == (1, [], 1)


def test_a_payment_follows_a_redirect_within_its_origin(agent):
    with scripted(
        lambda seen: demand() if not seen.payment else GOODS if seen.path == "/b" else redirect("/b")
    ) as seller:
        assert agent.fetch(seller.url).stdout == "the goods"


def test_redirects_end(agent):
    with scripted(lambda _: redirect("/again")) as seller:
        assert code_of(agent.refused(seller.url)) == "bad_redirect"
    assert len(seller.seen) == 6


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]"])
def test_loopback_is_refused_however_it_is_written(agent, host):
    with shop() as seller:
        report = agent.run("fetch", f"http://{host}:{seller.server_port}", succeeds=False).stderr
    assert (code_of(report), seller.seen) == ("private_address", [])
    assert "--allow-private" in report


def test_the_environment_may_allow_private_addresses(agent):
    with shop() as seller:
        assert agent.run("fetch", seller.url, env={"PURSER_ALLOW_PRIVATE": "1"}).stdout == "the goods"
        refused = agent.run("fetch", seller.url, env={"PURSER_ALLOW_PRIVATE": "0"}, succeeds=False)
    assert code_of(refused.stderr) == "private_address"


def test_a_command_that_is_killed_has_told_its_attempt_id(agent, bot):
    with shop(HANG) as seller:
        command = [AGENT, "fetch", seller.url, "--allow-private"]
        with subprocess.Popen(command, env=os.environ | agent.env, stderr=subprocess.PIPE, text=True) as process:
            try:
                wait_for(lambda: seller.payments, "the payment")
            finally:
                process.kill()
            told = process.stderr.read()
        seller.script = lambda seen: GOODS if seen.payment else demand()
        assert agent.fetch(seller.url, "--attempt-id", attempt_id_in(told)).stdout == "the goods"
    assert signed_for(bot) == [CENT]


def test_a_payment_that_reaches_nobody_is_not_called_paid(agent):
    def close_and_ask(_):
        seller.shutdown()
        seller.socket.close()
        return demand()

    with scripted(close_and_ask) as seller:
        report = agent.refused(seller.url)
    assert (code_of(report), "Paid" in report, "did not deliver $0.01" in report) == ("seller_unreachable", False, True)


def test_no_proxy_from_the_environment_is_used(agent):
    with scripted(lambda _: Answer(502)) as proxy, shop() as seller:
        env = dict.fromkeys(["http_proxy", "HTTP_PROXY", "ALL_PROXY"], proxy.url) | {"NO_PROXY": "", "no_proxy": ""}
        assert agent.fetch(seller.url, env=env).stdout == "the goods"
    assert proxy.seen == []


def test_the_key_does_not_follow_a_redirect(bot):
    with scripted(lambda _: GOODS) as other, scripted(lambda _: redirect(other.url, 307)) as purser:
        assert code_of(Agent(purser.url, bot.key).run("budget", succeeds=False).stderr) == "unexpected_reply"
    assert other.seen == []


def test_with_a_third_of_pursers_replies_lost_each_purchase_is_paid_once(bot):
    losses = itertools.cycle(
        [HANG_UP, Answer(503, b'{"message": "Service Unavailable"}'), Answer(201, b"{", {"Content-Length": "99"})]
    )
    turns, payment_turns = itertools.count(), itertools.count()

    def lossy(seen):
        answer = passed_on(seen, bot.url)
        # Counted apart, so that the other requests cannot take every loss.
        is_lost = next(payment_turns if seen.path == PAYMENTS else turns) % 3 == 0
        return next(losses) if is_lost else answer

    with scripted(lossy) as relay, shop() as seller:
        for _ in range(12):
            assert Agent(relay.url, bot.key).fetch(seller.url).stdout == "the goods"
    assert sum(seen.path == PAYMENTS for seen in relay.seen) == 18
    assert (len(seller.payments), len(set(seller.payments)), signed_for(bot)) == (12, 12, [CENT] * 12)


def test_a_busy_purser_is_asked_again_under_the_same_attempt_id(bot):
    busy = iter([Answer(429, headers={"Retry-After": "1"})])
    with scripted(lambda seen: next(busy, None) or passed_on(seen, bot.url)) as relay, shop() as seller:
        Agent(relay.url, bot.key).fetch(seller.url)
    first, second = (json.loads(seen.body) for seen in relay.seen if seen.path == PAYMENTS)
    assert (first, signed_for(bot)) == (second, [CENT])


def test_without_purser_nothing_is_paid_and_the_attempt_id_is_given(bot):
    with scripted(lambda _: Answer(503, headers={"Retry-After": "60"})) as purser, shop() as seller:
        report = Agent(purser.url, bot.key).refused(seller.url, "--attempt-id", "mine")
    assert (code_of(report), attempt_id_in(report), seller.payments) == ("unavailable", "mine", [])
