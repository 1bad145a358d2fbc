"""The Python and TypeScript packages buy from x402 sellers: by their own `fetch`, and through the official wrappers."""

import asyncio
import base64
import gzip
import io
import json
import ssl
import sys
import tracemalloc

import pytest
import requests
import trustme
from x402.extensions.payment_identifier import declare_payment_identifier_extension, is_valid_payment_id
from x402.schemas import AbortResult, NoMatchingRequirementsError, PaymentAbortedError, PaymentRequired

from purser import Purser, Refused, SellerFailed
from support.api import micros
from support.chain_wallets import PAYMENTS
from support.package_buyers import running_buyer
from support.package_peers import PAY_TO, Peer, deliver, demand, offer, paywall, relay_to
from support.scripted import Answer, scripted
from support.shops import GOODS, asking, shop
from support.shops import demand as priced

MEBIBYTE = 1 << 20


@pytest.fixture(scope="module", params=["python", "asyncio", "typescript"])
def package(request):
    with running_buyer(request.param) as started:
        yield started


@pytest.fixture(params=["fetch", "wrapped"])
def way(request):
    return request.param


@pytest.fixture
def bot(chain_wallet):
    return chain_wallet.new_bot(2)


def signed(bot):
    return [payment["amount"] for payment in bot.get(PAYMENTS)["data"]]


def test_it_buys_above_a_dollar_and_in_both_versions_until_the_limit(
    package, way, bot, chain, chain_wallet, x402_seller
):
    package.using(bot)
    for path in ("/report", "/v1/weather"):
        reply = package(way, url=x402_seller.url + path)
        assert (reply.get("status"), json.loads(reply.get("text", "0"))) == (200, {"sold": path}), reply
    assert "spending_limit_exceeded: " in package(way, url=x402_seller.url + "/report")["message"]
    assert chain.balance(chain_wallet.address) == int(micros("3.47"))
    resources = {payment["resource"] for payment in bot.get(PAYMENTS)["data"]}
    assert resources == {x402_seller.url + path for path in ("/report", "/v1/weather")}


def test_with_a_third_of_the_replies_lost_each_purchase_is_paid_once(
    package, way, bot, chain, chain_wallet, typescript_seller
):
    with relay_to(bot, lambda n: n % 3 == 0) as relay:
        package.using(bot.at(relay.url))
        assert [package(way, url=typescript_seller.url + "/weather").get("status") for _ in range(6)] == [200] * 6
    assert (len(relay.seen), signed(bot)) == (9, ["10000"] * 6)
    assert chain.balance(chain_wallet.address) == int(micros("4.94"))


def test_an_approval_goes_through_by_repeating_the_call(package, way, chain_wallet):
    bot, owner = chain_wallet.new_bot(2, approval_above="1"), chain_wallet.owner
    with paywall() as seller:
        asked = package.using(bot)(way, url=seller.url)
        again = {"attempt_id": asked["attempt_id"]} if way == "fetch" else {}
        assert "approval_required: " in package(way, url=seller.url, **again)["message"]
        [approval] = owner.get("/v1/approvals")["data"]
        assert approval["id"] in asked["message"]

        owner.post(f"/v1/approvals/{approval['id']}/approve", status=200)
        assert package(way, url=seller.url, **again)["text"] == "goods"
        assert "approval_required: " in package(way, url=seller.url)["message"]
    assert signed(bot) == ["10000"]


def test_a_purchase_repeated_after_an_outage_is_paid_once(package, way, bot):
    with paywall() as seller, relay_to(bot, lambda n: n == 0) as relay:
        outage = package.using(bot.at(relay.url), retry_for=0)(way, url=seller.url)
        assert "unavailable: " in outage["message"]
        again = {"attempt_id": outage["attempt_id"]} if way == "fetch" else {}
        assert package(way, url=seller.url, **again)["text"] == "goods"
    assert signed(bot) == ["10000"]


def test_the_cheapest_offer_that_purser_can_sign_is_paid(package, way, bot):
    offers = [
        offer("0.05"),
        offer("0.01", network="eip155:8453"),
        offer("0.01", asset=PAY_TO),
        offer("0.01", scheme="upto"),
        offer("0.01", extra={"name": "USDC", "version": "2", "assetTransferMethod": "permit2"}),
        offer("0.01", extra={"name": "USDC", "version": "2", "paymentFlow": "escrow"}),
        offer("0.02"),
    ]
    with paywall(offers=offers) as seller:
        assert package.using(bot)(way, url=seller.url)["text"] == "goods"
    assert json.loads(base64.b64decode(seller.seen[1].payment))["accepted"] == offer("0.02")
    assert signed(bot) == ["20000"]


@pytest.mark.parametrize(
    ("once_paid", "status"),
    [(demand, 402), (lambda ask: ask.answer(500), 500), (lambda ask: ask.answer(429), 429), (lambda _: None, None)],
    ids=["asks again", "fails", "is busy", "hangs up"],
)
def test_a_bad_seller_is_paid_once_and_never_sees_the_key(package, way, bot, once_paid, status):
    with paywall(once_paid) as seller:
        assert package.using(bot)(way, url=seller.url).get("status") == status
    assert ([bool(request.payment) for request in seller.seen], signed(bot)) == ([False, True], ["10000"])
    sent = repr(seller.seen) + base64.b64decode(seller.seen[1].payment).decode()
    assert bot.key not in sent
    assert not any("authorization" in request.headers for request in seller.seen)


@pytest.mark.parametrize("status", [302, 307])
def test_a_payment_follows_no_redirect(package, way, bot, status):
    with paywall() as other, paywall(lambda ask: ask.answer(status, headers={"Location": other.url})) as seller:
        assert package.using(bot)(way, url=seller.url)["status"] == status
    assert (other.seen, signed(bot)) == ([], ["10000"])


def drip_the_body(exchange):
    exchange.answer(200)
    while exchange.hang(0.05):
        exchange.wfile.write(b".")


def drip_the_head(exchange):
    exchange.wfile.write(b"HTTP/1.1 200 OK\r\nSlow: ")
    while exchange.hang(0.05):
        exchange.wfile.write(b".")


@pytest.mark.parametrize("once_paid", [lambda ask: ask.hang(), drip_the_body, drip_the_head])
def test_fetch_gives_up_on_a_slow_seller_and_can_offer_the_same_payment_again(package, bot, once_paid):
    package.using(bot)
    behaviours = iter([once_paid, deliver])
    with paywall(lambda ask: next(behaviours)(ask)) as slow:
        failure = package("fetch", url=slow.url, timeout=1)
        assert (failure["error"], failure["paid"]) == ("SellerFailed", "0.01")
        assert "no whole reply within" in failure["message"]
        assert package("fetch", url=slow.url, attempt_id=failure["attempt_id"])["text"] == "goods"
    assert signed(bot) == ["10000"]


def a_gigabyte(status, sent):
    def behave(exchange):
        exchange.answer(status)
        for _ in range(1024):
            sent.append(exchange.wfile.write(bytes(MEBIBYTE)))

    return behave


@pytest.mark.parametrize(("seller_of", "status", "paid"), [(paywall, 200, "0.01"), (Peer, 402, None)])
def test_fetch_stops_reading_a_gigabyte(package, bot, seller_of, status, paid):
    sent = []
    with seller_of(a_gigabyte(status, sent)) as seller:
        failure = package.using(bot)("fetch", url=seller.url)
    assert (failure["error"], failure["paid"], len(signed(bot))) == ("SellerFailed", paid, 1 if paid else 0)
    assert "larger than 10485760 bytes" in failure["message"]
    assert sum(sent) < 100 * MEBIBYTE


def packed(body, encoding="gzip"):
    return Peer(lambda ask: ask.answer(200, body, {"Content-Encoding": encoding}))


def test_fetch_bounds_a_reply_as_unpacked(package, bot):
    with packed(gzip.compress(b"a" * 1000)) as seller:
        assert package.using(bot)("fetch", url=seller.url, max_bytes=1000)["text"] == "a" * 1000
        assert "larger than 999 bytes" in package("fetch", url=seller.url, max_bytes=999)["message"]


@pytest.mark.parametrize("bound", [{"max_bytes": it} for it in (50e6, 10**12, sys.maxsize, 1e30)] + [{"timeout": 1e30}])
def test_a_bound_may_be_as_high_as_one_likes(package, bot, bound):
    def late(ask):
        ask.hang(0.05)
        ask.answer(200, gzip.compress(b"goods"), {"Content-Encoding": "gzip"})

    with paywall(late) as seller:
        assert package.using(bot)("fetch", url=seller.url, **bound).get("text") == "goods"


@pytest.mark.parametrize("bound", [{"max_bytes": 0}, {"max_bytes": "many"}, {"timeout": -1}])
def test_a_bound_that_is_no_positive_number_is_refused_before_paying(package, bot, bound):
    with paywall() as seller:
        assert "must be a number" in package.using(bot)("fetch", url=seller.url, **bound)["message"]
    assert seller.seen == []


@pytest.mark.parametrize("stream", [io.BytesIO, lambda body: iter([body])], ids=["file", "iterator"])
def test_python_sends_a_stream_twice(bot, stream):
    with paywall() as seller:
        Purser(bot.url, bot.key, allow_private=True).fetch(seller.url, method="POST", content=stream(b"Oslo"))
    assert [seen.body for seen in seller.seen] == [b"Oslo"] * 2


def test_a_session_keeps_cookies_and_reads_text_as_requests_does(bot):
    def behave(ask):
        if ask.path == "/file":
            ask.answer(200, "Crème".encode("latin-1"), {"Content-Type": "text/csv"})
        elif ask.seen.payment:
            ask.answer(303, headers={"Location": "/file", "Set-Cookie": "token=2"})
        else:
            ask.answer(402, headers=priced().headers | {"Set-Cookie": "quote=1"})

    with Peer(behave) as seller, Purser(bot.url, bot.key, allow_private=True).session() as session:
        response = session.get(seller.url, cookies={"own": "0"})
    assert [seen.headers["cookie"] for seen in seller.seen] == ["own=0", "own=0; quote=1", "own=0; quote=1; token=2"]
    assert (session.cookies.get_dict(), response.text) == ({"quote": "1", "token": "2"}, "Crème")


def test_python_never_unpacks_more_than_the_bound(bot):
    bomb, client = gzip.compress(bytes(50 * MEBIBYTE)), Purser(bot.url, bot.key, allow_private=True)
    with packed(bomb) as once, packed(gzip.compress(bomb), "gzip, gzip") as twice:
        tracemalloc.start()
        try:
            for seller in (once, twice):
                with pytest.raises(SellerFailed):
                    client.fetch(seller.url, max_bytes=MEBIBYTE)
            assert tracemalloc.get_traced_memory()[1] < 20 * MEBIBYTE
        finally:
            tracemalloc.stop()


def test_fetch_sends_the_same_request_twice_and_pays_within_max_amount(package, bot):
    request = {"method": "POST", "headers": {"X-Topic": "rain"}, "body": "Oslo", "description": "forecast"}
    with paywall() as seller:
        assert package.using(bot)("fetch", url=seller.url, max_amount="0.009999")["code"] == "no_acceptable_offer"
        assert package("fetch", url=seller.url, max_amount="0.01", **request)["paid"] == "0.01"
    asked = [(seen.method, seen.headers["x-topic"], seen.body) for seen in seller.seen[1:]]
    assert asked == [("POST", "rain", b"Oslo")] * 2
    assert [payment["description"] for payment in bot.get(PAYMENTS)["data"]] == ["forecast"]


@pytest.mark.parametrize(("status", "body"), [(200, "free"), (204, ""), (402, "Top up"), (402, "[" * 5000)])
def test_fetch_pays_nothing_unless_x402_is_asked_for(package, bot, status, body):
    with Peer(lambda ask: ask.answer(status, body.encode())) as seller:
        assert package.using(bot)("fetch", url=seller.url) == {"status": status, "text": body, "paid": None}
    assert (len(seller.seen), signed(bot)) == (1, [])


def test_a_repeat_after_a_freeze_sends_the_seller_nothing(package, bot, chain_wallet):
    with paywall() as seller:
        assert package.using(bot)("fetch", url=seller.url, attempt_id="one")["paid"] == "0.01"
        chain_wallet.owner.post(f"/v1/wallets/{chain_wallet.id}/freeze", status=200)
        assert package("fetch", url=seller.url, attempt_id="one")["code"] == "wallet_frozen"
    assert [bool(request.payment) for request in seller.seen] == [False, True, False]


def test_the_blocking_fetch_works_inside_a_running_loop(bot):
    async def as_in_a_notebook():
        return Purser(bot.url, bot.key, allow_private=True).fetch(seller.url).response.text

    with paywall() as seller:
        assert asyncio.run(as_in_a_notebook()) == "goods"


def test_the_async_client_signs_side_by_side_and_gives_each_its_own(bot):
    demands = [PaymentRequired.model_validate({"accepts": [offer(dollars)]}) for dollars in ("0.01", "0.02")]

    def behave(exchange):
        # Neither is passed on until both have arrived, which a client that blocked its loop would never bring about.
        while len(gate.seen) < 2 and exchange.hang(0.01):
            pass
        relay.behave(exchange)

    async def sign():
        client = Purser(gate.url, bot.key, retry_for=0).x402_async_client()
        return await asyncio.gather(*map(client.create_payment_payload, demands))

    with relay_to(bot, lambda n: False) as relay, Peer(behave) as gate:
        assert [made.payload["authorization"]["value"] for made in asyncio.run(sign())] == ["10000", "20000"]


def test_the_callers_own_x402_controls_come_before_purser(bot):
    required, client = PaymentRequired.model_validate({"accepts": [offer("0.02")]}), Purser(bot.url, bot.key)
    with pytest.raises(PaymentAbortedError):
        client.x402_client().on_before_payment_creation(lambda _: AbortResult("no")).create_payment_payload(required)
    with pytest.raises(NoMatchingRequirementsError, match="max_amount_per_payment"):
        client.x402_client().set_spend_controls({"max_amount_per_payment": "$0.01"}).create_payment_payload(required)
    assert signed(bot) == []


def test_the_official_client_carries_a_payment_identifier(package, bot):
    asks = asking(extensions={"payment-identifier": declare_payment_identifier_extension(required=True)})
    with scripted(lambda seen: GOODS if seen.payment else asks) as seller:
        assert package.using(bot)("wrapped", url=seller.url)["status"] == 200
    extension = json.loads(base64.b64decode(seller.payments[0]))["extensions"]["payment-identifier"]
    assert is_valid_payment_id(extension["info"]["id"])


def test_a_session_behaves_as_one_of_requests(bot):
    client, hooked = Purser(bot.url, bot.key, allow_private=True), []
    with shop(Answer(200, b'{"a": 1}', {"Set-Cookie": "pass=7"})) as seller, client.session() as session:
        session.headers["X-Shop"] = "mine"
        hooks = {"response": lambda response, **_: hooked.append(response.status_code)}
        response = session.post(seller.url, params={"q": "é"}, json=[1], timeout=(30, 30), hooks=hooks)
        assert (response.json(), str(response.payment.amount), hooked) == ({"a": 1}, "0.01", [200])
        assert isinstance(session, requests.Session)
        assert b"".join(session.get(seller.url, stream=True).iter_content(3)) == b'{"a": 1}'
        with pytest.raises(Refused, match="no_acceptable_offer"):
            client.session(max_amount="0.009").get(seller.url)
        with pytest.raises(ValueError, match="proxies"):
            session.get(seller.url, proxies={"http": seller.url})
    paid, later = seller.seen[1], seller.seen[2]
    assert (paid.path, paid.body, paid.headers["X-Shop"]) == ("/?q=%C3%A9", b"[1]", "mine")
    assert later.headers["Cookie"] == "pass=7"


@pytest.mark.parametrize("certified", ["localhost", "127.0.0.1"])
def test_python_connects_to_the_checked_address_and_verifies_the_name(bot, monkeypatch, certified):
    monkeypatch.setattr("purser._addresses.is_public", lambda _: True)
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(certified).configure_cert(context)
    with shop() as seller, authority.cert_pem.tempfile() as trusted:
        seller.socket = context.wrap_socket(seller.socket, server_side=True)
        session, host = Purser(bot.url, bot.key).session(), f"localhost:{seller.server_port}"
        if certified == "localhost":
            assert session.get(f"https://{host}", verify=trusted).text == "the goods"
            assert [seen.headers["Host"] for seen in seller.seen] == [host] * 2
        else:
            with pytest.raises(SellerFailed, match="CERTIFICATE_VERIFY_FAILED"):
                session.get(f"https://{host}", verify=trusted)
