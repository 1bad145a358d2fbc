"""The deployed functions derive a chain wallet's key through KMS, here a stand-in, and so can an operator."""

import eth_account
import pytest
from eth_account.messages import encode_typed_data

from support.api import Api, micros
from support.chain import CHAIN_ID, USDC
from support.chain_wallets import NEW_WALLET, PAYMENTS, ChainWallet, order_for
from support.deployed import CHAIN_KEY_ID, Aws, deployed
from support.processes import BUILD_SECONDS, PURSER, ROOT, TARGET, Server, run
from support.sellers import ROUTES

pytestmark = pytest.mark.cargo

OPENER, SIGNER = TARGET / "debug/create_wallet", TARGET / "debug/create_x402_payment"
DOMAIN = {"name": "USDC", "version": "2", "chainId": CHAIN_ID, "verifyingContract": USDC}
FIELDS = {
    "from": "address",
    "to": "address",
    "value": "uint256",
    "validAfter": "uint256",
    "validBefore": "uint256",
    "nonce": "bytes32",
}


def derived(aws, wallet):
    return eth_account.Account.from_key(aws.mac(f"purser.chain-wallet.v1:{wallet.id}:0".encode()))


def signer_of(payload):
    types = {"TransferWithAuthorization": [{"name": name, "type": kind} for name, kind in FIELDS.items()]}
    message = encode_typed_data(DOMAIN, types, payload["authorization"])
    return eth_account.Account.recover_message(message, signature=payload["signature"])


@pytest.fixture(scope="module", autouse=True)
def _functions():
    binaries = ["--bin", OPENER.name, "--bin", SIGNER.name]
    run("cargo", "build", "--locked", "--workspace", *binaries, cwd=ROOT, timeout=BUILD_SECONDS)


@pytest.fixture
def aws(chain):
    with Aws(chain.url) as stand_in:
        yield stand_in


@pytest.fixture
def owner(store, chain):
    """Its own requests, such as for a delegate key, go to a local stack on the functions' table."""
    with Server.purser("serve", "--dynamodb-endpoint", store.url, "--rpc", chain.url) as server:
        yield Api(server.url).new_account("Owner")


@pytest.fixture
def open_wallet(store, aws, chain, owner):
    def open_and_fund():
        with deployed(OPENER, store, aws) as function:
            wallet = function.post("/v1/wallets", owner.key, NEW_WALLET)
        chain.mint(wallet["address"], micros(5))
        return ChainWallet(owner, wallet["id"], wallet["address"])

    return open_and_fund


def test_each_wallets_address_comes_from_the_mac_of_its_id(aws, open_wallet, capfd):
    wallets = [open_wallet(), open_wallet()]
    log = "".join(capfd.readouterr())
    for wallet, mail in zip(wallets, aws.mail, strict=True):
        assert wallet.address == derived(aws, wallet).address
        for told in (log, mail):
            assert wallet.id in told
            assert wallet.address in told
            assert derived(aws, wallet).key.hex() not in told.lower()


def test_signatures_are_the_wallets_and_a_warm_one_needs_no_kms(
    store, aws, chain, open_wallet, typescript_seller, capfd
):
    wallet, demand = open_wallet(), typescript_seller.demand("/weather")
    bot, calls_to_open = wallet.new_bot(1), aws.mac_calls
    with deployed(SIGNER, store, aws) as function:
        cold = function.post(PAYMENTS, bot.key, order_for(demand))
        calls_so_far = aws.mac_calls
        warm = function.post(PAYMENTS, bot.key, order_for(demand))
    assert calls_to_open < calls_so_far == aws.mac_calls

    for payment in (cold, warm):
        assert signer_of(payment["payload"]) == derived(aws, wallet).address
        assert typescript_seller.get("/weather", payment["header"]).status_code == 200
    assert chain.balance(wallet.address) == int(micros(5)) - 2 * ROUTES["/weather"].amount
    assert aws.secret_calls > 0
    assert derived(aws, wallet).key.hex() not in f"{capfd.readouterr()}{cold}{warm}".lower()


def test_another_kms_key_signs_nothing(store, aws, open_wallet, typescript_seller):
    bot = open_wallet().new_bot(1)
    aws.replace_key()
    with deployed(SIGNER, store, aws) as function:
        reply = function.send(PAYMENTS, bot.key, order_for(typescript_seller.demand("/weather")))
    assert reply["statusCode"] == 503, reply
    assert bot.get("/v1/delegates/me")["total_amount_used"] == "0"


def test_an_operator_exports_the_key_with_no_table(aws, open_wallet, tmp_path):
    wallet, elsewhere = open_wallet(), tmp_path / "elsewhere"
    elsewhere.mkdir()
    command = [PURSER, "wallet", "export", "--wallet", wallet.id, "--kms-key", CHAIN_KEY_ID]
    printed = run(*command, env={"AWS_ENDPOINT_URL_KMS": f"http://{aws.host}"}, cwd=elsewhere).stdout
    assert derived(aws, wallet).key.hex() in printed
    assert wallet.address in printed
    assert list(elsewhere.iterdir()) == []
