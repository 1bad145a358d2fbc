"""A delegate key buys from sellers behind x402's own libraries, on a chain that runs USDC's contract."""

import json
from datetime import UTC, datetime

import eth_account
import pytest

from support.api import Api, micros
from support.chain import CHAIN_ID, NETWORK, new_address, running_chain
from support.chain_wallets import PAYMENTS, ChainWallet, order_for
from support.processes import PURSER, Server, run
from support.sellers import ROUTES, receipt_of, running_seller

FUNDS = int(micros(5))
BASE_CHAIN_ID = 8453


def used(bot):
    key = bot.get("/v1/delegates/me")
    return int(key["daily_amount_used"]), key["daily_tx_used"]


def after_a_sweep(bot, payment):
    bot.using(None).post("/_local/sweep", status=200)
    found = bot.get(f"{PAYMENTS}/{payment['id']}")
    return found["status"], found["transaction"]


def pay_and_get_a_500(bot, seller):
    payment = bot.post(PAYMENTS, order_for(seller.demand("/broken")))
    reply = seller.get("/broken", payment["header"])
    assert (reply.status_code, reply.json()) == (500, {"sold": "/broken"})
    return payment


@pytest.mark.parametrize(
    ("path", "header"),
    [("/crumb", "PAYMENT-SIGNATURE"), ("/report", "PAYMENT-SIGNATURE"), ("/v1/weather", "X-PAYMENT")],
)
def test_a_key_buys_and_the_payment_is_settled_once_final(chain, chain_wallet, x402_seller, path, header):
    bot, price, takings = chain_wallet.new_bot(2), ROUTES[path].amount, chain.balance(x402_seller.address)
    payment = bot.post(PAYMENTS, order_for(x402_seller.demand(path)))
    assert (payment["status"], payment["amount"], payment["header"]["name"]) == ("signed", str(price), header)
    assert (payment["pay_to"], payment["network"]) == (x402_seller.address, NETWORK)
    assert used(bot) == (price, 1)

    reply = x402_seller.get(path, payment["header"])
    assert (reply.status_code, reply.json()) == (200, {"sold": path}), reply.headers
    assert chain.balance(chain_wallet.address) == FUNDS - price
    assert chain.balance(x402_seller.address) == takings + price
    assert after_a_sweep(bot, payment) == ("signed", None)

    chain.finalize()
    assert after_a_sweep(bot, payment) == ("settled", receipt_of(reply)["transaction"])
    assert used(bot) == (price, 1)


def test_a_retry_gets_the_same_authorization_which_pays_once(chain, chain_wallet, x402_seller):
    bot, order, price = chain_wallet.new_bot(1), order_for(x402_seller.demand("/weather")), ROUTES["/weather"].amount
    first, retry = bot.post(PAYMENTS, order), bot.send("POST", PAYMENTS, order)
    assert retry.headers["Idempotent-Replayed"] == "true"
    assert retry.json()["header"] == first["header"]
    assert [x402_seller.get("/weather", first["header"]).status_code for _ in range(2)] == [200, 402]
    assert (chain.balance(chain_wallet.address), used(bot)) == (FUNDS - price, (price, 1))


def test_a_key_buys_up_to_its_limit_and_no_further(chain, chain_wallet, typescript_seller):
    bot, demand = chain_wallet.new_bot("0.02"), typescript_seller.demand("/weather")
    for _ in range(2):
        assert typescript_seller.get("/weather", bot.post(PAYMENTS, order_for(demand))["header"]).status_code == 200
    assert bot.post(PAYMENTS, order_for(demand), status=403)["error"]["code"] == "spending_limit_exceeded"
    assert chain.balance(chain_wallet.address) == int(micros("4.98"))
    assert chain_wallet.owner.get(f"/v1/wallets/{chain_wallet.id}/balance")["balance"] == "4.98"


def test_a_seller_that_answered_500_can_still_take_the_money(chain, chain_wallet, x402_seller):
    bot, price = chain_wallet.new_bot(1), ROUTES["/broken"].amount
    payment = pay_and_get_a_500(bot, x402_seller)
    chain.finalize()
    assert after_a_sweep(bot, payment) == ("signed", None)
    assert (chain.balance(chain_wallet.address), used(bot)) == (FUNDS, (price, 1))

    transaction = chain.submit_authorization(payment["payload"])
    chain.finalize()
    assert after_a_sweep(bot, payment) == ("settled", transaction)
    assert (chain.balance(chain_wallet.address), used(bot)) == (FUNDS - price, (price, 1))


def test_the_budget_comes_back_only_when_a_finalized_block_reaches_the_deadline(tmp_path):
    with (
        running_chain() as chain,
        running_seller("typescript", chain) as seller,
        Server.purser("serve", "--data", tmp_path, "--rpc", chain.url) as server,
    ):
        api = Api(server.url)
        wallet = ChainWallet.open(api, chain, dollars=5)
        bot = wallet.new_bot(1)
        payment = pay_and_get_a_500(bot, seller)
        deadline = int(payment["payload"]["authorization"]["validBefore"])
        counted = (("signed", None), (ROUTES["/broken"].amount, 1))

        chain.finalize()
        late = datetime.fromtimestamp(deadline + 1, UTC).isoformat()
        assert api.send("POST", "/_local/clock", {"now": late}).is_success
        assert (after_a_sweep(bot, payment), used(bot)) == counted, "the wall clock is no evidence"

        chain.mine_at(deadline)
        chain.mine()
        assert chain.timestamp("finalized") < deadline
        assert (after_a_sweep(bot, payment), used(bot)) == counted, "nor is a block that is not final"

        chain.mine()
        assert chain.timestamp("finalized") == deadline
        assert (after_a_sweep(bot, payment), used(bot)) == (("lapsed", None), (0, 0))
        with pytest.raises(AssertionError, match="authorization is expired"):
            chain.submit_authorization(payment["payload"])
        assert chain.balance(wallet.address) == FUNDS


def test_any_account_can_mine_a_withdrawal(chain, chain_wallet):
    destination, amount = new_address(), 1_234_567
    order = {"to": destination, "amount": str(amount), "payment_attempt_id": "withdrawal-1"}
    withdrawal = chain_wallet.owner.post(f"/v1/wallets/{chain_wallet.id}/withdrawals", order)
    assert withdrawal["transaction"].keys() == {"to", "data"}

    transaction = chain.submit(withdrawal["transaction"])
    assert (chain.balance(chain_wallet.address), chain.balance(destination)) == (FUNDS - amount, amount)
    chain.finalize()
    assert after_a_sweep(chain_wallet.owner, withdrawal) == ("settled", transaction)


def test_a_node_of_another_chain_is_refused_at_start(tmp_path):
    with running_chain(BASE_CHAIN_ID) as other:
        refusal = run(PURSER, "serve", "--port", "0", "--data", tmp_path, "--rpc", other.url, succeeds=False)
    assert str(CHAIN_ID) in refusal.stderr


@pytest.fixture(params=["--data", "--dynamodb-endpoint"])
def books(request, tmp_path):
    """The options that name a table."""
    return request.param, tmp_path if request.param == "--data" else request.getfixturevalue("store").url


def test_an_exported_key_controls_the_address_and_purser_signs_no_more(chain, typescript_seller, books):
    demand = typescript_seller.demand("/weather")
    with Server.purser("serve", *books, "--rpc", chain.url) as server:
        wallet = ChainWallet.open(Api(server.url), chain, dollars=5)
        bot = wallet.new_bot(1)
        assert "header" in bot.post(PAYMENTS, order_for(demand))

    exported = json.loads(run(PURSER, "wallet", "export", "--wallet", wallet.id, *books, "--json").stdout)
    key = exported.pop("privateKey")
    assert exported == {"walletId": wallet.id, "address": wallet.address}
    assert eth_account.Account.from_key(key).address == wallet.address
    destination = new_address()
    chain.transfer(key, destination, micros(1))
    assert chain.balance(destination) == int(micros(1))

    with Server.purser("serve", *books, "--rpc", chain.url) as server:
        owner, bot = wallet.owner.at(server.url), bot.at(server.url)
        # Whatever this answers, it must not open the wallet again.
        owner.send("POST", f"/v1/wallets/{wallet.id}/unfreeze")
        withdrawal = {"to": destination, "amount": "1", "payment_attempt_id": "withdrawal-1"}
        for reply in [
            bot.send("POST", PAYMENTS, order_for(demand)),
            owner.send("POST", PAYMENTS, order_for(demand, wallet_id=wallet.id)),
            owner.send("POST", f"/v1/wallets/{wallet.id}/withdrawals", withdrawal),
        ]:
            assert reply.status_code in (400, 403, 409), reply.text
        assert used(bot) == (ROUTES["/weather"].amount, 1)
