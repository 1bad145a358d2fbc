"""The stream's function as Lambda runs it, where a deployment's rule for addresses applies."""

import json

import httpx
import pytest

from support.api import Api
from support.deployed import NODE_SECRET_ID, Aws, deployed
from support.processes import BUILD_SECONDS, ROOT, TARGET, WAIT_SECONDS, Server, run

pytestmark = pytest.mark.cargo

NEWS = TARGET / "debug/news"
UNSIGNED = {"authorization": "AWS4-HMAC-SHA256 Credential=a, SignedHeaders=b, Signature=c", "x-amz-date": "0"}


@pytest.fixture(scope="module", autouse=True)
def _function():
    run("cargo", "build", "--locked", "--workspace", "--bin", NEWS.name, cwd=ROOT, timeout=BUILD_SECONDS)


def item(store, key):
    request = {"TableName": "purser", "Key": {"pk": {"S": key}, "sk": {"S": "-"}}}
    headers = UNSIGNED | {"x-amz-target": "DynamoDB_20120810.GetItem", "content-type": "application/x-amz-json-1.0"}
    return httpx.post(store.url, content=json.dumps(request), headers=headers).json()["Item"]


def test_the_deployed_function_stores_a_delivery_and_does_not_send_it_to_loopback(store):
    with Server.purser("serve", "--dynamodb-endpoint", store.url) as server:
        api = Api(server.url)
        buyer, seller = api.new_account("Buyer", dollars=5), api.new_account("Seller")
        paid = buyer.post("/v1/payments", {"from": buyer.wallet_id, "to": seller.wallet_id, "amount": "1"})
        webhook = seller.post("/v1/webhooks", {"url": f"{server.url}/health", "events": ["payment.completed"]})
        # A payment that only the function hears of.
        payment = item(store, f"payment#{paid['id']}") | {
            "id": {"S": "pay_1"},
            "created_at": {"S": webhook["createdAt"]},
        }
        record = {"eventName": "INSERT", "dynamodb": {"SequenceNumber": "1", "NewImage": payment}}

        # The stand-in has one secret, which here is the root secret.
        with (
            Aws(item(store, "local-secret#root")["value"]["S"]) as aws,
            deployed(NEWS, store, aws, PURSER_ROOT_SECRET_ID=NODE_SECRET_ID) as runtime,
        ):
            runtime.events.put({"Records": [record, record]})
            assert runtime.replies.get(timeout=WAIT_SECONDS) == {"batchItemFailures": []}
        failed = seller.get("/v1/webhooks/dlq?status=PENDING")["data"]
        assert [letter["lastError"] for letter in failed if not letter["lastStatusCode"]] == [
            "url must have a public address"
        ]
