"""One table of sellers' behaviours, against every way of buying, so that the clients cannot drift apart."""

import base64
import gzip
import json
import random
import re
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import pytest
from x402.extensions.payment_identifier import declare_payment_identifier_extension, is_valid_payment_id

from support.api import micros
from support.chain import new_address
from support.chain_wallets import PAYMENTS
from support.scripted import HANG, Answer, passed_on, redirect, scripted
from support.shops import GOODS, PAY_TO, asking, demand, encoded, offer, play_wallet, shop, signed_for
from support.ways import DROP_INS, WAYS, WITH_ATTEMPT_IDS, buying

CENT = micros("0.01")
# Longer than any client waits for a request that carries no payment.
SLOW_SECONDS = 62
LARGE = random.Random(0).randbytes(300_000)
SIGNED_URL = "https://files.example/jobs/7?signature=" + "s" * 900


@pytest.fixture(scope="module")
def wallet(api):
    return play_wallet(api)


@pytest.fixture
def bot(wallet):
    return wallet.new_bot(1)


@pytest.fixture(params=WAYS)
def way(request):
    return request.param


@pytest.fixture
def buy(way, bot, tmp_path):
    with buying(way, bot, tmp_path) as started:
        yield started


def same_attempt(way):
    """What makes a call a repeat. The other ways remember it themselves."""
    return {} if way in ("mcp", *DROP_INS) else {"attempt_id": "one"}


@pytest.fixture(scope="module", autouse=True)
def waits(wallet, tmp_path_factory):
    """The purchases that take real time. They run side by side, and beside the other tests of this file."""
    ended, folder = threading.Event(), tmp_path_factory.mktemp("goods")

    def taking(seconds, **terms):
        def script(seen):
            if not seen.payment:
                return demand(**terms)
            ended.wait(seconds)
            return GOODS

        return scripted(script)

    def purchase(way, seller):
        bot = wallet.new_bot(1)
        with buying(way, bot, folder) as buy:
            return buy(seller.url), signed_for(bot)

    def late_repeat(way):
        bot, pending = wallet.new_bot(1), asking(error="settlement_pending")
        with shop(pending, maxTimeoutSeconds=8) as seller, buying(way, bot, folder) as buy:
            first = buy(seller.url, **same_attempt(way))
            ended.wait(10)
            return first, buy(seller.url, **same_attempt(way)), bot.get(PAYMENTS)["data"]

    with (
        ThreadPoolExecutor(4 * len(WAYS)) as pool,
        taking(SLOW_SECONDS) as slow,
        taking(10, maxTimeoutSeconds=8) as overdue,
        shop(HANG, maxTimeoutSeconds=8) as mute,
    ):
        sellers = {"slow": slow, "overdue": overdue, "mute": mute}
        purchases = {(way, name): pool.submit(purchase, way, it) for way in WAYS for name, it in sellers.items()}
        yield purchases | {(way, "late"): pool.submit(late_repeat, way) for way in WAYS}
        ended.set()


@dataclass(frozen=True)
class Row:
    """A seller, and what its buyer must get. `paid` is an Answer, or makes one of the payment."""

    asks: Answer = field(default_factory=demand)
    paid: object = GOODS
    succeeds: bool = True
    goods: bytes | None = GOODS.body
    told: tuple = ()
    outcome: str | None = "paid"
    signed: tuple = (CENT,)


def packed(body, encoding):
    return Answer(200, body, {"Content-Encoding": encoding})


def only_if(is_right, encoding="utf-8"):
    return lambda header: GOODS if is_right(json.loads(base64.b64decode(header).decode(encoding))) else Answer(400)


def turned_down(answer, reason, outcome="rejected"):
    return Row(paid=answer, succeeds=False, goods=None, told=(reason,), outcome=outcome)


def flawed(answer, goods=GOODS.body, told=()):
    return Row(paid=answer, succeeds=False, goods=goods, told=told, outcome=None)


def as_raw_json(encoding):
    document = json.dumps({"x402Version": 2, "accepts": [CREME]}, ensure_ascii=False)
    asks = Answer(402, headers={"PAYMENT-REQUIRED": document.encode(encoding).decode("latin-1")})
    return Row(asks=asks, paid=only_if(lambda it: it["accepted"] == CREME))


def receipt(reason, name="PAYMENT-RESPONSE", status=402):
    return Answer(status, b"{}", {name: encoded({"success": False, "errorReason": reason})})


def in_the_body(encoding):
    first = offer(network="base-sepolia", maxAmountRequired=CENT, description="Crème")
    return Answer(402, json.dumps({"x402Version": 1, "accepts": [first]}, ensure_ascii=False).encode(encoding))


def flow(name, dollars="0.01"):
    return offer(dollars, extra={"name": "USDC", "version": "2", "paymentFlow": name})


def has_identifier(payment):
    extension = payment["extensions"]["payment-identifier"]
    return is_valid_payment_id(extension["info"].get("id", "")) and "schema" in extension


CREME = offer(extra={"name": "USDC", "version": "2", "dish": "Crème"})
GZIPPED = gzip.compress(GOODS.body)
PRICE = demand().headers["PAYMENT-REQUIRED"]
DEAD_LINK = "http://127.0.0.1:1/file?token=t0ken"
SELLERS = {
    "gzips": Row(paid=packed(gzip.compress(GOODS.body), "gzip")),
    "deflates": Row(paid=packed(zlib.compress(GOODS.body), "deflate")),
    "deflates with no header": Row(paid=packed(zlib.compress(GOODS.body, wbits=-15), "deflate")),
    "gzips in two members": Row(paid=packed(gzip.compress(b"the ") + gzip.compress(b"goods"), "GZIP")),
    "gzips twice": Row(paid=packed(gzip.compress(gzip.compress(GOODS.body)), "gzip, x-gzip")),
    "cuts its deflate short": Row(
        paid=packed(zlib.compress(LARGE)[:-99], "deflate"), succeeds=False, goods=None, outcome=None
    ),
    "gzips its demand": Row(asks=Answer(402, gzip.compress(in_the_body("utf-8").body), {"Content-Encoding": "gzip"})),
    "uses an unknown encoding": Row(paid=packed(GOODS.body, "compress"), told=("compress",)),
    "cuts its gzip short": Row(
        paid=packed(gzip.compress(LARGE)[:-99], "gzip"), succeeds=False, goods=None, outcome=None
    ),
    "pads its gzip with zeros": Row(paid=packed(GZIPPED + bytes(8), "gzip")),
    "ends its gzip with a line break": flawed(packed(GZIPPED + b"\r\n", "gzip")),
    "ends a long gzip with a warning": flawed(packed(gzip.compress(LARGE) + b"Warning! " * 99, "gzip"), LARGE),
    "leaves out the trailer of its gzip": flawed(packed(GZIPPED[:-8], "gzip")),
    "calls plain text gzip": flawed(packed(GOODS.body, "gzip")),
    "stops before its length": flawed(Answer(200, GOODS.body, {"Content-Length": "99"})),
    "links to a dead host": flawed(redirect(DEAD_LINK, 303), None, (DEAD_LINK,)),
    "links to a bucket": flawed(redirect("s3://bucket/key", 303), None, ("s3://bucket/key", "no web address")),
    "finds the header too large": Row(
        paid=Answer(431), succeeds=False, goods=None, told=("header is too large",), outcome="not paid"
    ),
    "states its demand twice": Row(asks=Answer(402, headers={"PAYMENT-REQUIRED": [PRICE, PRICE]})),
    "stops in the body of its demand": Row(asks=Answer(402, b"{", {"PAYMENT-REQUIRED": PRICE, "Content-Length": "99"})),
    "puts raw UTF-8 in its header": as_raw_json("utf-8"),
    "puts raw Latin-1 in its header": as_raw_json("latin-1"),
    "answers 202": Row(
        paid=Answer(202, headers={"Location": SIGNED_URL, "Retry-After": "4321", "X-Job-Token": "t0ken"}),
        goods=b"",
        told=("202", SIGNED_URL, "4321", "t0ken"),
    ),
    "sends a large file": Row(paid=Answer(200, LARGE, {"Content-Type": "application/pdf"}), goods=LARGE),
    "sends a long text": Row(paid=Answer(200, b"word " * 60_000), goods=b"word " * 60_000),
    "rejects in its demand": turned_down(asking(error="insufficient_funds"), "insufficient_funds"),
    "rejects in its receipt": turned_down(receipt("invalid_signature"), "invalid_signature"),
    "rejects in its body": turned_down(Answer(402, b'{"x402Version": 1, "error": "too_late"}'), "too_late"),
    "is pending in its demand": turned_down(asking(error="settlement_pending"), "settlement_pending", "pending"),
    "is pending in its receipt": turned_down(
        receipt("settlement_pending", "X-PAYMENT-RESPONSE", 502), "settlement_pending", "pending"
    ),
    "has a demand of 19 kB": Row(asks=asking(extensions={"bazaar": {"info": "x" * 14_000}})),
    "writes Latin-1": Row(
        asks=asking(encoding="latin-1", accepts=[CREME]), paid=only_if(lambda it: it["accepted"] == CREME, "latin-1")
    ),
    "writes Latin-1 in its body": Row(asks=in_the_body("latin-1")),
    "writes a byte-order mark": Row(asks=in_the_body("utf-8-sig")),
    "requires an identifier": Row(
        asks=asking(extensions={"payment-identifier": declare_payment_identifier_extension(required=True)}),
        paid=only_if(has_identifier),
    ),
    "has an unknown flow": Row(
        asks=asking(accepts=[flow("escrow")]),
        succeeds=False,
        goods=None,
        told=("no_acceptable_offer", "paymentFlow"),
        outcome=None,
        signed=(),
    ),
    "has three flows": Row(
        asks=asking(accepts=[flow("later", "0.001"), flow("upfront"), flow("authorization")]),
        paid=only_if(lambda it: it["accepted"] == flow("authorization")),
    ),
    "redirects to itself": Row(paid=redirect("/"), succeeds=False, goods=None, told=("redirect",), outcome=None),
}


@pytest.mark.parametrize("row", SELLERS.values(), ids=SELLERS)
def test_a_seller_that(row, buy, bot):
    def script(seen):
        return row.asks if not seen.payment else row.paid(seen.payment) if callable(row.paid) else row.paid

    with scripted(script) as seller:
        got = buy(seller.url)
    assert (got.succeeded, signed_for(bot)) == (row.succeeds, list(row.signed)), got.told
    assert [words for words in row.told if words not in got.told] == [], got.told
    assert row.goods in (None, got.goods)
    assert row.outcome in (None, got.outcome) or (row.outcome == "not paid" and got.outcome != "paid"), got.told


@pytest.mark.parametrize("encoding", ["identity", "gzip"])
def test_a_body_over_the_bound_is_given_up_to_it(way, encoding, buy):
    body = bytes(33 << 20)
    with shop(packed(gzip.compress(body, 1) if encoding == "gzip" else body, encoding)) as seller:
        got = buy(seller.url)
    assert (got.succeeded, len(got.goods) / 2**20) == (False, 32 if way in ("command", "mcp") else 10), got.told


def test_a_body_is_sent_twice_and_only_known_encodings_are_asked_for(buy):
    with shop() as seller:
        got = buy(seller.url, method="POST", body="Oslo", headers={"Accept-Encoding": "zstd"})
    assert got.goods == GOODS.body, got.told
    sent = [(seen.method, seen.body, seen.headers["Accept-Encoding"].replace(" ", "")) for seen in seller.seen]
    assert sent == [("POST", b"Oslo", "gzip,deflate")] * 2


@pytest.mark.parametrize("way", WITH_ATTEMPT_IDS)
def test_a_body_without_a_method_never_pays_for_a_get(way, buy, bot):
    with shop() as seller:
        got = buy(seller.url, body="Oslo")
    if way in ("command", "mcp"):
        assert [seen.method for seen in seller.seen] == ["POST", "POST"]
    else:
        assert ("method" in got.told, seller.seen, signed_for(bot)) == (True, [], [])


def test_a_payment_and_credentials_stay_with_their_origin(buy, bot):
    with scripted(lambda _: GOODS) as other, shop(redirect(other.url, 307)) as seller:
        assert buy(seller.url, method="POST", body="Oslo", headers={"X-Api-Key": "mine"}).goods == GOODS.body
    [seen] = other.seen
    assert (seen.payment, seen.headers["X-Api-Key"], seen.body, signed_for(bot)) == (None, None, b"Oslo", [CENT])


def test_a_second_origin_gets_no_second_payment(buy, bot):
    with shop() as other, shop(redirect(other.url)) as seller:
        got = buy(seller.url)
    assert (got.succeeded, other.payments, signed_for(bot)) == (False, [], [CENT])
    assert got.outcome != "rejected"


@pytest.mark.parametrize("way", WITH_ATTEMPT_IDS)
def test_an_attempt_id_is_refused_at_another_origin(buy, bot):
    with shop(Answer(500)) as seller, shop() as copycat:
        buy(seller.url, attempt_id="one")
        assert "idempotency_conflict" in buy(copycat.url, attempt_id="one").told
    assert (len(seller.payments), copycat.payments, signed_for(bot)) == (1, [], [CENT])


@pytest.mark.parametrize("way", ["mcp", *DROP_INS])
def test_a_retry_without_an_attempt_id_pays_once_and_the_next_purchase_pays_again(buy, bot):
    answers = iter([Answer(503), asking(error="settlement_pending"), GOODS, GOODS])
    with scripted(lambda seen: next(answers) if seen.payment else demand()) as seller:
        assert [buy(seller.url).succeeded for _ in range(4)] == [False, False, True, True]
    assert (len(set(seller.payments[:3])), signed_for(bot)) == (1, [CENT] * 2)


@pytest.mark.parametrize("way", DROP_INS)
@pytest.mark.parametrize("sent", [{}, {"method": "POST", "file": "a scan"}], ids=["get", "upload"])
def test_a_drop_in_takes_up_its_approval(way, sent, wallet, tmp_path):
    bot = wallet.new_bot(1, approval_above="0")
    with shop() as seller, buying(way, bot, tmp_path) as buy:
        assert all("approval_required" in buy(seller.url, **sent).told for _ in range(2))
        [approval] = wallet.owner.get("/v1/approvals?status=pending")["data"]
        wallet.owner.post(f"/v1/approvals/{approval['id']}/approve", status=200)
        assert buy(seller.url, **sent).goods == GOODS.body


@pytest.mark.parametrize("way", DROP_INS)
def test_an_upload_is_paid_for_once_for_each_file(buy, bot):
    with shop(Answer(503)) as seller:
        for file in ["one", "one", "two", "one"]:
            buy(seller.url, method="POST", file=file)
    assert (len(seller.payments), signed_for(bot)) == (4, [CENT] * 2)


@pytest.mark.parametrize("code", ["delegate_paused", "wallet_frozen", "payment_stopped"])
def test_an_open_attempt_outlasts_a_stop(code, way, api, tmp_path):
    wallet = play_wallet(api)
    bot, owner = wallet.new_bot(1), wallet.owner
    key, funds = f"/v1/delegates/{bot.get('/v1/delegates/me')['id']}", f"/v1/wallets/{wallet.id}"
    stop, go_on = {
        "delegate_paused": [("POST", f"{key}/pause"), ("POST", f"{key}/resume")],
        "wallet_frozen": [("POST", f"{funds}/freeze"), ("POST", f"{funds}/unfreeze")],
        "payment_stopped": [("PATCH", key, {"allowed_payees": [payee]}) for payee in (new_address(), PAY_TO)],
    }[code]
    answers = iter([Answer(503), GOODS])
    with (
        scripted(lambda seen: next(answers) if seen.payment else demand()) as seller,
        buying(way, bot, tmp_path) as buy,
    ):
        buy(seller.url, **same_attempt(way))
        assert owner.send(*stop).is_success
        told = buy(seller.url, **same_attempt(way)).told
        assert (code in told, "may have moved" in told, "paid nothing" in told) == (True, True, False), told
        assert owner.send(*go_on).is_success
        assert buy(seller.url, **same_attempt(way)).goods == GOODS.body
    assert (len(seller.payments), signed_for(bot)) == (2, [CENT])


def test_a_402_to_a_repeat_is_no_rejection(way, buy):
    answers = iter([Answer(503), asking(error="nonce_used")])
    with scripted(lambda seen: next(answers) if seen.payment else demand()) as seller:
        _, got = [buy(seller.url, **same_attempt(way)) for _ in range(2)]
    assert (got.outcome in ("paid", "unknown"), "nonce_used" in got.told) == (True, True), got.told


def test_a_repeat_of_a_settled_payment_is_already_paid(way, buy, bot):
    def lose_the_goods(seen):
        answer = passed_on(seen, bot.url)
        return Answer(502) if answer.status == 200 else answer

    with scripted(lose_the_goods) as seller:
        url = f"{seller.url}/_local/paywall"
        buy(url, **same_attempt(way))
        assert bot.send("POST", "/_local/sweep").is_success
        got = buy(url, **same_attempt(way))
    assert [payment["status"] for payment in bot.get(PAYMENTS)["data"]] == ["settled"]
    assert (got.succeeded, got.outcome, "returns to the budget" in got.told) == (False, "paid", False), got.told


def test_of_private_addresses_only_the_sample_seller_is_reached(way, bot, tmp_path):
    with shop() as seller, buying(way, bot, tmp_path, allow_private=False) as buy:
        by_name = f"http://localhost:{seller.server_port}"
        for url in [seller.url, by_name, f"{seller.url}/_local/paywall", f"{bot.url}/_local/paywall/../outbox"]:
            assert "private_address" in buy(url).told, url
        assert buy(f"{bot.url}/_local/paywall?amount=10000").succeeded
    assert (seller.seen, signed_for(bot)) == ([], [CENT])


def test_a_redirect_to_a_private_address_is_refused(way, bot, tmp_path):
    with (
        shop() as private,
        scripted(lambda _: redirect(private.url)) as purser,
        buying(way, bot.at(purser.url), tmp_path, allow_private=False) as buy,
    ):
        assert "private_address" in buy(f"{purser.url}/_local/paywall").told
    assert (len(purser.seen), private.seen) == (1, [])


def test_no_seller_sees_the_key(buy, bot):
    with shop() as seller:
        assert "holds the Purser key" in buy(seller.url, headers={"Authorization": f"Bearer {bot.key}"}).told
    assert seller.seen == []


def test_a_refusal_says_whose_limit_it_is(way, wallet, tmp_path):
    parent = wallet.new_bot("0.015", can_delegate=True)
    child = parent.post("/v1/delegates", {"name": "Worker", "max_amount_per_tx": CENT})
    with shop() as seller, shop(dollars="0.011") as dear, buying(way, parent.using(child["api_key"]), tmp_path) as buy:
        own = buy(dear.url).told
        assert ("max_amount_per_tx" in own, "parent" in own) == (True, False), own
        assert buy(seller.url).succeeded
        assert f"({child['parent_id']}) daily_amount_limit" in buy(seller.url).told.partition("a parent")[2]


def test_a_paused_key_is_told_so_and_buys_once_it_is_resumed(buy, wallet, bot):
    key = f"/v1/delegates/{bot.get('/v1/delegates/me')['id']}"
    with shop() as seller:
        wallet.owner.post(f"{key}/pause", status=200)
        assert re.search("delegate_paused: .* can buy nothing.* resumed", buy(seller.url).told, re.DOTALL)
        wallet.owner.post(f"{key}/resume", status=200)
        assert buy(seller.url).succeeded
    assert signed_for(bot) == [CENT]


def test_a_repeat_after_the_deadline_says_what_became_of_the_money(way, waits):
    first, repeat, [payment] = waits[way, "late"].result()
    if way in ("command", "mcp"):
        assert re.search(f"in a few seconds.* until {payment['valid_before'][:19]}", first.told), first.told
    assert re.search("payment_closed|authorization_withheld", repeat.told), repeat.told
    assert re.search("is signed: the money may have moved|is lapsed: the money did not move", repeat.told), repeat.told
    assert "paid nothing" not in repeat.told


def test_a_paid_request_is_given_up_no_sooner_than_an_unpaid_one(way, waits):
    got, signed = waits[way, "mute"].result()
    assert (got.succeeded, signed) == (False, [CENT])
    assert re.search(r"within ([36]0 s|60000 ms)", got.told), got.told


@pytest.mark.parametrize("seller", ["slow", "overdue"])
def test_a_slow_seller_is_waited_for(way, seller, waits):
    got, signed = waits[way, seller].result()
    assert (got.goods, signed) == (GOODS.body, [CENT]), got.told
