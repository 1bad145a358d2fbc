"""An operator with a release's template, a scripted AWS account, and a SAM CLI that only tells that account."""

import json
import os
import sys

import pytest
from eth_account import Account

from support.deployed import ask_store
from support.processes import PURSER, run
from support.scripted_aws import AwsAccount, mac

SENDER = "purser@mail.example.com"
SAM = """#!{python}
import json, sys, urllib.request
if sys.argv[1] == "deploy":
    print("SAM's own output")
    urllib.request.urlopen("{url}/sam", json.dumps(sys.argv).encode())
"""


class Operator:
    sender = SENDER

    def __init__(self, aws, folder):
        self.aws, self.folder = aws, folder
        (folder / "template.yaml").write_text(run(PURSER, "template", "--packaged").stdout)
        self.install("sam", SAM.format(python=sys.executable, url=aws.url))

    def install(self, program, script):
        (self.folder / program).write_text(script)
        (self.folder / program).chmod(0o755)

    def run(self, *arguments, succeeds=True):
        environment = {"AWS_ENDPOINT_URL": self.aws.url, "AWS_CONFIG_FILE": os.devnull, "PATH": str(self.folder)}
        return run(PURSER, *arguments, env=environment, cwd=self.folder, succeeds=succeeds)

    def deploy(self, *arguments):
        return json.loads(self.run("deploy", "--yes", "--json", *arguments).stdout)

    def fail(self, *arguments):
        return self.run("deploy", "--yes", *arguments, succeeds=False).stderr

    def refusal(self, *arguments):
        """The complaint of a deployment that must not reach the SAM CLI, or delete anything."""
        before = len(self.aws.deployments), self.aws.deletions
        complaint = self.fail(*arguments)
        assert (len(self.aws.deployments), self.aws.deletions) == before
        return complaint

    def on_table(self, operation, table="purser", **request):
        reply = ask_store(self.aws.store, operation, {"TableName": table, **request})
        assert reply.is_success, reply.text
        return reply.json()

    def item(self, pk, table="purser"):
        return self.on_table("GetItem", table, Key={"pk": {"S": pk}, "sk": {"S": "-"}}).get("Item")

    def open_chain_wallet(self, wallet_id):
        """Makes it a chain wallet of the stack's present key, and returns its private key."""
        secret = mac(self.aws.stack["outputs"]["ChainKey"], f"purser.chain-wallet.v1:{wallet_id}:0".encode())
        chain = {"network": {"S": "eip155:84532"}, "address": {"S": Account.from_key(secret).address}}
        self.on_table("PutItem", Item=self.item(f"wallet#{wallet_id}") | {"chain": {"M": chain}})
        return f"0x{secret.hex()}"


@pytest.fixture
def aws(store):
    # CloudFormation's table starts empty, and so has no mode.
    ask_store(store, "DeleteItem", {"TableName": "purser", "Key": {"pk": {"S": "format"}, "sk": {"S": "-"}}})
    with AwsAccount(store, SENDER) as account:
        yield account


@pytest.fixture
def operator(aws, tmp_path):
    return Operator(aws, tmp_path)


@pytest.fixture
def deployed(operator):
    """What the first deployment printed."""
    return operator.deploy("--sender", SENDER)
