"""A purchase that is cancelled or interrupted leaves its attempt id behind, so that a repeat pays nothing more."""

import asyncio
import logging
import re
import signal
import threading
from contextlib import contextmanager

import pytest

from purser import Purser
from support.chain_wallets import PAYMENTS
from support.package_buyers import running_buyer
from support.package_peers import Peer, deliver, demand, paywall, relay_to
from support.processes import WAIT_SECONDS


@pytest.fixture(scope="module", params=["python", "typescript"])
def package(request):
    with running_buyer(request.param) as started:
        yield started


@pytest.fixture
def bot(chain_wallet):
    return chain_wallet.new_bot(2)


@pytest.fixture
def client(bot):
    return Purser(bot.url, bot.key, allow_private=True)


@pytest.fixture(params=["script", "notebook"])
def interrupted(request):
    """Runs a call that Ctrl-C must end. A notebook's cell runs inside a loop."""

    async def cell(call):
        call()

    def run(call):
        loop = asyncio.new_event_loop()
        # A run in the background starts with the signal ignored.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            with pytest.raises(KeyboardInterrupt):
                call() if request.param == "script" else loop.run_until_complete(cell(call))
        finally:
            signal.signal(signal.SIGINT, before)
            loop.close()

    return run


def ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


def at_first(first, later=deliver):
    behaviours = iter([first])
    return lambda exchange: next(behaviours, later)(exchange)


def stall(cue):
    """Gives the cue, and waits until the client hangs up."""

    def behave(exchange):
        cue()
        exchange.connection.settimeout(WAIT_SECONDS)
        exchange.rfile.read(1)

    return behave


def signed(bot):
    return len(bot.get(PAYMENTS)["data"])


def payments_to(seller):
    return [seen.payment for seen in seller.seen if seen.payment]


def warned_id(caplog):
    [warning] = [it.getMessage() for it in caplog.records if (it.name, it.levelno) == ("purser", logging.WARNING)]
    return re.search(r"attempt id ([\w-]+)", warning)[1]


@contextmanager
def cancelling(client_at):
    """Yields a cue, and a call of `afetch` that the cue cancels."""
    cued, cancelled = threading.Event(), threading.Event()

    def cue():
        cued.set()
        cancelled.wait(WAIT_SECONDS)

    async def buy(url):
        task = asyncio.create_task(client_at().afetch(url))
        await asyncio.to_thread(cued.wait, WAIT_SECONDS)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        cancelled.set()

    yield cue, lambda url: asyncio.run(buy(url))


def test_afetch_cancelled_at_the_seller_warns_of_its_attempt(bot, client, caplog):
    with cancelling(lambda: client) as (cue, buy), paywall(at_first(stall(cue))) as seller:
        buy(seller.url)
        assert client.fetch(seller.url, attempt_id=warned_id(caplog)).response.text == "goods"
    assert signed(bot) == 1


def test_afetch_cancelled_while_purser_signs_warns_of_its_attempt(bot, client, caplog):
    with (
        cancelling(lambda: Purser(relay.url, bot.key, allow_private=True)) as (cue, buy),
        relay_to(bot, lambda _: cue()) as relay,
        paywall() as seller,
    ):
        buy(seller.url)
        assert (signed(bot), payments_to(seller)) == (1, [])
        assert client.fetch(seller.url, attempt_id=warned_id(caplog)).response.text == "goods"
    assert signed(bot) == 1


def test_a_hold_that_is_cancelled_while_it_enters_costs_nothing(bot, client):
    held, cancelled, given_back = threading.Event(), threading.Event(), threading.Event()

    def is_lost(count):
        (given_back if count else held).set()
        return not cancelled.wait(WAIT_SECONDS)

    async def cancel(hold):
        task = asyncio.create_task(hold.__aenter__())
        await asyncio.to_thread(held.wait, WAIT_SECONDS)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        cancelled.set()

    with relay_to(bot, is_lost) as relay:
        asyncio.run(cancel(Purser(relay.url, bot.key).hold("0.50")))
        assert given_back.wait(10)
    assert client.budget().total_amount_used == 0


def test_fetch_warns_of_its_attempt_at_ctrl_c(bot, client, interrupted, caplog):
    with paywall(at_first(stall(ctrl_c))) as seller:
        interrupted(lambda: client.fetch(seller.url, timeout=10))
        assert client.fetch(seller.url, attempt_id=warned_id(caplog)).response.text == "goods"
    assert signed(bot) == 1


def test_nothing_is_paid_after_ctrl_c(bot, client, interrupted, caplog):
    def ask_late(exchange):
        # A client that is still there after this has missed the interruption.
        exchange.connection.settimeout(10)
        ctrl_c()
        try:
            exchange.rfile.read(1)
        except TimeoutError:
            demand(exchange)

    with Peer(at_first(ask_late)) as seller:
        interrupted(lambda: client.fetch(seller.url))
    assert (signed(bot), [it for it in caplog.records if it.name == "purser"]) == (0, [])


def test_a_session_goes_on_with_its_attempt_after_ctrl_c(bot, client, interrupted):
    with paywall(at_first(stall(ctrl_c))) as seller, client.session() as session:
        interrupted(lambda: session.get(seller.url, timeout=10))
        assert (session.get(seller.url).text, signed(bot)) == ("goods", 1)
        assert (session.get(seller.url).text, signed(bot)) == ("goods", 2)


@pytest.mark.parametrize("waits", [True, False], ids=["once it has failed", "at once"])
def test_the_drop_in_goes_on_with_its_attempt_after_an_abort(bot, waits):
    arrived = threading.Event()
    with (
        running_buyer("typescript") as package,
        paywall(at_first(stall(arrived.set))) as seller,
        Peer(lambda ask: arrived.wait(WAIT_SECONDS) and deliver(ask)) as cue,
    ):
        repeat = package.using(bot)("abort_and_repeat", url=seller.url, cue=cue.url, waits=waits)
        assert (repeat.get("text"), signed(bot)) == ("goods", 1)
        assert (package("drop_in", url=seller.url)["status"], signed(bot)) == (200, 2)


@pytest.mark.parametrize("status", [400, 404, 409])
def test_a_drop_in_keeps_its_attempt_until_the_goods_arrive(package, bot, status):
    with paywall(at_first(lambda ask: ask.answer(status))) as seller:
        package.using(bot)
        assert [package("drop_in", url=seller.url)["status"] for _ in range(2)] == [status, 200]
    assert signed(bot) == 1


@pytest.mark.parametrize("way", ["fetch", "drop_in"])
def test_a_payment_is_sent_only_once_on_payment_has_stored_it(package, bot, way):
    with paywall() as seller:
        package.using(bot)
        failed = package("storing", way=way, url=seller.url, fails=True)
        assert ("the disk is full" in failed["message"], payments_to(seller)) == (True, [])
        [attempt_id] = package("stored")["ids"]
        again = {"attempt_id": attempt_id} if way == "fetch" else {}
        assert package("storing", way=way, url=seller.url, **again)["text"] == "goods"
        assert package("stored")["ids"] == [attempt_id] * 2
    assert signed(bot) == 1


def test_an_on_payment_that_is_async_is_awaited(client):
    sent_by_then = []

    async def store(_):
        await asyncio.sleep(0)
        sent_by_then.append(payments_to(seller))

    with paywall() as seller:
        assert asyncio.run(client.afetch(seller.url, on_payment=store)).response.text == "goods"
    assert sent_by_then == [[]]


def test_an_on_payment_that_is_no_function_is_refused_before_paying(package, bot):
    with paywall() as seller:
        refusal = package.using(bot)("fetch", url=seller.url, on_payment="log")
    assert (refusal["error"], "must be a function" in refusal["message"], seller.seen) == ("TypeError", True, [])
