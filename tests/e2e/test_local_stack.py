"""`purser demo`, `serve`, `store` and `watch` as processes: starting, stopping, crashing and logging."""

import base64
import json
import os
import re
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from support.api import Api, micros, payment_of
from support.processes import PURSER, ROOT, Server, run, wait_for
from support.scene import CARD_PAYMENT, Scene
from support.stories import console_story, delegate_key_story, demo_story


def test_the_demo(tmp_path):
    demo_story(PURSER, tmp_path)


def test_serve(api, buyer, seller):
    delegate_key_story(buyer, seller)
    console_story(api)


def test_with_no_command_it_serves_and_prints_a_command_to_paste(tmp_path):
    with Server.purser(cwd=tmp_path) as server:
        pasted = wait_for(lambda: re.search(r"export .*\n.* keys create .*\n", server.stdout), "the command").group()
        secret = run("sh", "-c", pasted, env={"PATH": f"{PURSER.parent}:{os.environ['PATH']}"}).stdout.strip()
        assert Api(server.url, secret).get("/v1/delegates/me")["daily_amount_limit"] == "20000000"

        session = Api(server.url, re.search(r"/console#session=(\S+)", server.stdout).group(1))
        assert [wallet["balance"] for wallet in session.get("/v1/wallets")["data"]] == ["1000.00"]
        assert server.end(signal.SIGINT) == 0
    assert [made.name for made in tmp_path.iterdir()] == [".purser"]


def test_a_port_in_use_is_named(store, tmp_path):
    assert str(store.port) in run(PURSER, "serve", "--port", str(store.port), cwd=tmp_path, succeeds=False).stderr


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL], ids=lambda ending: ending.name)
def test_keys_tokens_and_counters_survive_a_restart(tmp_path, ending):
    with Server.purser("serve", "--data", tmp_path) as server:
        api = Api(server.url)
        buyer, seller = api.new_account("Buyer", dollars=100), api.new_account("Seller")
        _, bot = buyer.new_delegate(daily_amount_limit=micros(5))
        paid_quote, open_quote = seller.quote(3), seller.quote(2)
        settlement = bot.settle(paid_quote)
        server.end(ending)

    with Server.purser("serve", "--data", tmp_path) as server:
        buyer, seller, bot = (client.at(server.url) for client in (buyer, seller, bot))
        assert bot.settle(paid_quote) == settlement
        bot.settle(open_quote)
        assert bot.settle(seller.quote("0.01"), status=403)["error"]["details"]["used"] == micros(5)
        assert buyer.using(buyer.session).get("/v1/account")["id"] == buyer.id
        assert (buyer.balance(), seller.balance()) == ("95.00", "5.00")


def test_a_kill_among_payments_loses_none_and_repeats_none(tmp_path):
    answered = {}

    def pay(quote):
        reply = bot.send("POST", "/v1/settle", payment_of(quote))
        if reply.is_success:
            answered[quote] = reply.json()
        if len(answered) >= 10:
            server.process.kill()

    with Server.purser("serve", "--data", tmp_path) as server:
        api = Api(server.url)
        buyer, seller = api.new_account("Buyer", dollars=100), api.new_account("Seller")
        _, bot = buyer.new_delegate(daily_tx_limit=40)
        quotes = [seller.quote(1) for _ in range(40)]
        with ThreadPoolExecutor(6) as pool, pytest.raises(httpx.TransportError):
            list(pool.map(pay, quotes))

    with Server.purser("serve", "--data", tmp_path) as server:
        buyer, seller, bot = (client.at(server.url) for client in (buyer, seller, bot))
        for settlement in answered.values():
            assert buyer.get(f"/v1/settlements/{settlement['settlement_id']}") == settlement
        for quote in quotes:
            bot.settle(quote)
        assert (buyer.balance(), seller.balance()) == ("60.00", "40.00")


def test_two_servers_on_one_store_are_one_service(store):
    command = ("serve", "--dynamodb-endpoint", store.url)
    with Server.purser(*command) as first, Server.purser(*command) as second:
        buyer, seller = Api(first.url).new_account("Buyer", dollars=100), Api(second.url).new_account("Seller")
        delegate, bot = buyer.new_delegate(daily_amount_limit=micros(5))

        def pay(server):
            return bot.at(server.url).send("POST", "/v1/settle", payment_of(seller.quote(1))).status_code

        with ThreadPoolExecutor(12) as pool:
            assert sorted(pool.map(pay, [first, second] * 6)) == [200] * 5 + [403] * 7
        assert (buyer.at(second.url).balance(), seller.at(first.url).balance()) == ("95.00", "5.00")

        buyer.delete(f"/v1/delegates/{delegate['id']}")
        assert pay(second) == 401


def test_watch_says_how_to_install_cargo_lambda(tmp_path):
    # A cargo that finds no subcommand, whether on PATH or in its home.
    folder = tmp_path / "bin"
    folder.mkdir()
    (folder / "cargo").symlink_to(
        run("rustup", "which", "cargo").stdout.strip() if shutil.which("rustup") else shutil.which("cargo")
    )
    env = {"PATH": str(folder), "CARGO_HOME": str(tmp_path)}
    result = run(PURSER, "watch", "--port", "0", "--data", tmp_path / "data", env=env, cwd=ROOT, succeeds=False)
    assert "pip install cargo-lambda" in result.stderr


def use_every_kind_of_secret(api):
    buyer, seller = api.new_account("Buyer", dollars=100), api.new_account("Seller")
    delegate, bot = buyer.new_delegate(max_amount_per_tx=micros(1))
    path = f"/v1/delegates/{delegate['id']}"
    quote, refused_quote = seller.quote(1), seller.quote(2)
    bot.settle(quote)
    bot.settle(refused_quote, status=403)
    rotated = buyer.using(buyer.session).post(f"{path}/key/rotate", status=200)["api_key"]

    buyer.using(buyer.nvm_key).post(f"{path}/key/reveal", status=202)
    link_token = api.last_reveal_token()
    link = f"/v1/reveal/{link_token}"
    assert api.send("GET", link).is_success
    assert api.post(link, status=200) == {"api_key": rotated}
    api.post(link, status=410)

    scene = Scene(api, seller)
    assert seller.post("/api/v1/x402/settle", scene.fill(CARD_PAYMENT), status=200)["success"]
    card_token = json.loads(base64.b64decode(scene.access_token))["payload"]["token"]

    # Secrets where a careless client might put them.
    api.get(f"/v1/delegates?api_key={buyer.key}", status=401)
    buyer.get(f"/v1/delegates/{rotated}", status=404)
    buyer.get(f"/v1/unknown/{rotated}", status=404)
    buyer.post("/v1/delegates", {"name": "Bot", "daily_tx_limit": rotated}, status=400)

    keys = [buyer.key, buyer.nvm_key, buyer.session, bot.key, rotated]
    return [*keys, quote, refused_quote, link_token, scene.access_token, card_token]


def test_no_secret_is_logged_or_stored_in_the_clear(tmp_path):
    with Server.purser("serve", "--data", tmp_path) as server:
        secrets = use_every_kind_of_secret(Api(server.url))
        server.end(signal.SIGTERM)
        logs = server.stdout + server.stderr
    assert "reveal_key" in logs
    stored = b"".join(file.read_bytes() for file in tmp_path.iterdir()).decode(errors="replace")
    assert "Seller" in stored
    assert [secret for secret in secrets if secret[-32:] in logs] == []
    assert [secret for secret in secrets if secret[-32:] in stored] == []
