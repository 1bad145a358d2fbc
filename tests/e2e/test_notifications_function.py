"""The stream's function as Lambda runs it, where a deployment's rule for addresses applies."""

import queue
import threading

import pytest

from support.api import Api
from support.deployed import NODE_SECRET_ID, Aws, JsonHandler, StandIn, ask_store, deployed
from support.processes import BUILD_SECONDS, ROOT, TARGET, WAIT_SECONDS, Server, run

pytestmark = pytest.mark.cargo

NOTIFICATIONS = TARGET / "debug/notifications"


@pytest.fixture(scope="module", autouse=True)
def _function():
    run("cargo", "build", "--locked", "--workspace", "--bin", NOTIFICATIONS.name, cwd=ROOT, timeout=BUILD_SECONDS)


def item(store, key):
    request = {"TableName": "purser", "Key": {"pk": {"S": key}, "sk": {"S": "-"}}}
    return ask_store(store, "GetItem", request).json()["Item"]


def unheard_payment(store, paid, webhook):
    """The stream's record of a payment that only the function hears of."""
    payment = item(store, f"payment#{paid['id']}") | {"id": {"S": "pay_1"}, "created_at": {"S": webhook["createdAt"]}}
    return {"eventName": "INSERT", "dynamodb": {"SequenceNumber": "1", "NewImage": payment}}


def test_the_deployed_function_stores_a_delivery_and_does_not_send_it_to_loopback(store):
    with Server.purser("serve", "--dynamodb-endpoint", store.url) as server:
        api = Api(server.url)
        buyer, seller = api.new_account("Buyer", dollars=5), api.new_account("Seller")
        paid = buyer.post("/v1/payments", {"from": buyer.wallet_id, "to": seller.wallet_id, "amount": "1"})
        webhook = seller.post("/v1/webhooks", {"url": f"{server.url}/health", "events": ["payment.completed"]})
        record = unheard_payment(store, paid, webhook)

        # The stand-in has one secret, which here is the root secret.
        with (
            Aws(item(store, "local-secret#root")["value"]["S"]) as aws,
            deployed(NOTIFICATIONS, store, aws, PURSER_ROOT_SECRET_ID=NODE_SECRET_ID) as runtime,
        ):
            runtime.events.put({"Records": [record, record]})
            assert runtime.replies.get(timeout=WAIT_SECONDS) == {"batchItemFailures": []}
        failed = seller.get("/v1/webhooks/dlq?status=PENDING")["data"]
        assert [letter["lastError"] for letter in failed if not letter["lastStatusCode"]] == [
            "url must have a public address"
        ]


def test_it_answers_lambda_before_a_slow_receiver_does_and_takes_no_batch_until_then(store):
    events, may_answer = [], threading.Event()

    class Slow(JsonHandler):
        def do_POST(self):
            events.append(self.document()["data"]["id"])
            may_answer.wait(WAIT_SECONDS)
            self.answer({})

    with Server.purser("serve", "--dynamodb-endpoint", store.url) as server, StandIn(Slow) as receiver:
        api = Api(server.url)
        buyer, seller = api.new_account("Buyer", dollars=5), api.new_account("Seller")
        paid = buyer.post("/v1/payments", {"from": buyer.wallet_id, "to": seller.wallet_id, "amount": "1"})
        webhook = seller.post("/v1/webhooks", {"url": f"http://{receiver.host}", "events": ["payment.completed"]})
        local = {"PURSER_LOCAL": "1", "PURSER_DYNAMODB_ENDPOINT": store.url}
        with Aws("") as aws, deployed(NOTIFICATIONS, store, aws, **local) as runtime:
            runtime.events.put({"Records": [unheard_payment(store, paid, webhook)]})
            assert runtime.replies.get(timeout=WAIT_SECONDS) == {"batchItemFailures": []}
            runtime.events.put({"Records": []})
            with pytest.raises(queue.Empty):
                runtime.replies.get(timeout=3)
            may_answer.set()
            assert runtime.replies.get(timeout=WAIT_SECONDS) == {"batchItemFailures": []}
        assert events == ["pay_1"]
        assert seller.get("/v1/webhooks/dlq?status=PENDING")["data"] == []
