"""Webhooks through Wallgent's SDK, unmodified, with its verifier and that of Standard Webhooks."""

import json
import queue
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import standardwebhooks
import wallgent
from wallgent.webhooks import verify_webhook_signature

from support.api import Api, micros
from support.chain_wallets import NEW_WALLET
from support.processes import WAIT_SECONDS, Server


class Handler(BaseHTTPRequestHandler):
    server: "Receiver"

    def do_POST(self):
        body, status = self.rfile.read(int(self.headers["content-length"])), self.server.status
        self.server.deliveries.put((body, self.headers))
        self.send_response(status)
        self.end_headers()


class Receiver(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url, self.status, self.deliveries = f"http://127.0.0.1:{self.server_port}/in", 204, queue.Queue()

    def next_event(self, secret):
        """The next delivery, which both verifiers must accept as it is and refuse once it is changed."""
        body, headers = self.deliveries.get(timeout=WAIT_SECONDS)
        standard = standardwebhooks.Webhook(secret)
        assert verify_webhook_signature(body, headers["Wallgent-Signature"], secret)
        assert standard.verify(body, dict(headers)) == json.loads(body)
        assert not verify_webhook_signature(body + b" ", headers["Wallgent-Signature"], secret)
        with pytest.raises(standardwebhooks.WebhookVerificationError):
            standard.verify(body + b" ", dict(headers))
        return json.loads(body)


@pytest.fixture
def receiver():
    with Receiver() as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def sdk(account):
    return wallgent.Wallgent(account.key, base_url=f"{account.url}/v1")


def pay(buyer, seller):
    return sdk(buyer).payments.send(buyer.wallet_id, to_wallet_id=seller.wallet_id, amount="1.00", description="Café")


def test_the_sdk_manages_a_webhook_whose_deliveries_verify(buyer, seller, receiver):
    webhooks = sdk(seller).webhooks
    webhook = webhooks.create(receiver.url, ["x402.signed"], enabled=False)
    secret = webhook.pop("secret")
    assert webhooks.list() == [webhooks.retrieve(webhook["id"])] == [webhook]
    assert webhooks.update(webhook["id"], enabled=True, events=["payment.completed"])["enabled"]

    tested = webhooks.test(webhook["id"])
    assert (tested["delivered"], tested["statusCode"], tested["id"]) == (True, 204, receiver.next_event(secret)["id"])
    payment = pay(buyer, seller)
    event = receiver.next_event(secret)
    assert (event["type"], event["data"]) == ("payment.completed", seller.get(f"/v1/payments/{payment['id']}"))

    webhooks.delete(webhook["id"])
    with pytest.raises(wallgent.NotFoundError):
        webhooks.retrieve(webhook["id"])


def test_a_delivery_outlives_a_restart_and_the_sdk_works_the_dead_letter_queue(tmp_path, receiver):
    receiver.status = 500
    with Server.purser("serve", "--data", tmp_path) as server:
        api = Api(server.url)
        api.post("/_local/clock", {"now": "2031-03-10T12:00:00Z"}, status=200)
        buyer, seller = api.new_account("Buyer", dollars=5), api.new_account("Seller")
        secret = sdk(seller).webhooks.create(receiver.url, ["payment.completed"])["secret"]
        pay(buyer, seller)
        first = receiver.next_event(secret)
    with Server.purser("serve", "--data", tmp_path) as server:
        api, webhooks = Api(server.url), wallgent.Wallgent(seller.key, base_url=f"{server.url}/v1").webhooks
        api.post("/_local/clock", {"now": "2031-03-11T12:00:00Z"}, status=200)
        api.post("/_local/sweep", status=200)
        [letter] = webhooks.list_dlq(limit=5, offset=0)["data"]
        assert letter["eventId"] == first["id"]
        assert webhooks.retry_dlq(letter["id"])["status"] == "PENDING"
        api.post("/_local/sweep", status=200)
        assert [receiver.next_event(secret), receiver.next_event(secret)] == [first, first]
        assert webhooks.discard_dlq(letter["id"])["status"] == "FAILED"
        assert receiver.deliveries.empty()


def test_a_withdrawal_is_told_when_it_is_signed_and_when_it_lapses(tmp_path, receiver):
    with Server.purser("serve", "--data", tmp_path) as server:
        api = Api(server.url)
        api.post("/_local/clock", {"now": "2031-03-10T12:00:00Z"}, status=200)
        owner = api.new_account("Owner")
        secret = sdk(owner).webhooks.create(receiver.url, ["x402.signed", "x402.lapsed"])["secret"]
        wallet = owner.post("/v1/wallets", NEW_WALLET)["id"]
        owner.post(f"/v1/wallets/{wallet}/fund", {"amount": "5.00"}, status=200)
        order = {"to": "0x" + "ab" * 20, "amount": micros(1), "payment_attempt_id": "out-1"}
        path = f"/v1/x402/payments/{owner.post(f'/v1/wallets/{wallet}/withdrawals', order)['id']}"
        event = receiver.next_event(secret)
        assert (event["type"], event["data"]) == ("x402.signed", owner.get(path))
        api.post("/_local/clock", {"now": "2031-03-11T12:00:00Z"}, status=200)
        api.post("/_local/sweep", status=200)
        event = receiver.next_event(secret)
        assert (event["type"], event["data"]) == ("x402.lapsed", owner.get(path))
