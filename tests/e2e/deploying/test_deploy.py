"""`purser deploy` where things go wrong. The rehearsal runs it through the real SAM CLI."""

import json
import shutil
import sys

import pytest

from support.api import Api
from support.processes import ROOT, Server
from support.scripted_aws import PROTECTIONS, STREAM, key_arn

DENIED = (400, "AccessDeniedException", "not for you")
CARGO = """#!{python}
import pathlib, sys
if sys.argv[2] == "build":
    print(*sys.argv[1:], file=sys.stderr)
    package = pathlib.Path(sys.argv[sys.argv.index("--lambda-dir") + 1], sys.argv[sys.argv.index("--bin") + 1])
    package.mkdir()
    (package / "bootstrap.zip").touch()
"""


def test_a_new_stack_gets_one_account_and_later_runs_keep_its_parameters(operator, aws):
    plan = operator.run("deploy", "--sender", operator.sender, succeeds=False).stderr
    assert "Create stack purser in test mode, in us-east-1 of AWS account 111122223333" in plan
    assert ("--yes" in plan, aws.deployments) == (True, [])

    origins = "https://a.example.com,http://localhost:3000"
    typed = "https://A.example.com:443/, http://localhost:3000"
    first = operator.deploy(
        "--sender", operator.sender, "--mode", "LIVE", "--set", f"allowedorigins={typed}", "--url", f"{aws.url}/api/"
    )
    assert first["console"] == f"{aws.url}/api/console"
    assert first["apiKey"].startswith("psr_live_")
    assert "apiKey" not in operator.deploy("--set", "LogRetentionDays=7")
    assert aws.deployments[1] == aws.deployments[0] | {"LogRetentionDays": "7"}
    assert (aws.deployments[1]["AllowedOrigins"], aws.deployments[1]["Mode"]) == (origins, "live")
    operator.run("deposit", "--stack", "purser", "--wallet", first["walletId"], "--amount", "1", "--reference", "r")
    assert "Wallets: 1." in operator.run("audit", "--stack", "purser").stdout


@pytest.mark.parametrize(
    ("quota", "arguments", "bound"),
    [(1000, [], "500"), (120, [], "20"), (10, [], "0"), (1000, ["--set", "GatewayConcurrency=0"], "0")],
)
def test_model_calls_are_bounded_by_the_quota_unless_the_operator_chooses(operator, aws, quota, arguments, bound):
    aws.concurrency = quota
    operator.deploy("--sender", operator.sender, *arguments)
    aws.concurrency = 2000
    operator.deploy()
    assert [it["GatewayConcurrency"] for it in aws.deployments] == [bound, bound]


def test_a_sweep_before_the_first_account_does_not_pass_for_one(operator, aws):
    aws.is_sam_cut_off = True
    operator.fail("--sender", operator.sender)
    aws.is_sam_cut_off = False
    probe = {"pk": {"S": "watermark#sums"}, "sk": {"S": "-"}, "op": {"S": "1"}, "probe": {"S": "2999-01-01T00:00:00Z"}}
    operator.on_table("PutItem", Item=probe)
    assert "apiKey" in operator.deploy()


def test_each_new_address_for_alarms_is_asked_to_confirm(operator, deployed):
    assert "Alarms reach" not in operator.run("deploy", "--yes").stderr
    assert "Alarms reach a@example.com" in operator.run("deploy", "--yes", "--set", "AlarmEmail=a@example.com").stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--mode", "live"], "mode never changes"),
        (["--set", "Mode=live"], "mode never changes"),
        (["--mode", "test", "--set", "Mode=live"], "two values"),
        (["--set", "AlarmMail=a@example.com"], "no parameter AlarmMail"),
        (["--set", "LogRetentionDays=8"], "can only be 7, 14"),
        (["--set", 'AllowedOrigins=a" Mode="live'], "quotation mark"),
        (["--set", f"ChainKeyArn={key_arn('k').replace('us-east-1', 'eu-west-1')}"], "is in eu-west-1"),
        (["--set", "GatewayConcurrency=1401"], "can be at most"),
        (["--set", "RestoredTable=nowhere"], "not found"),
        (["--set", "RequestsPerSecond=abc"], "whole number"),
        (["--set", "AlarmEmail=nobody"], "AlarmEmail must"),
        (["--set", "AllowedOrigins=https://*.example.com"], "without wildcards"),
        (["--set", "NodeUrlArn=node-url"], "NodeUrlArn must"),
        (["--email", "nobody"], "--email"),
        (["--url", "pay.example.com"], "expected a URL"),
        (["--release", "nowhere"], "cannot read"),
    ],
)
def test_a_bad_request_is_refused_before_anything_changes(operator, deployed, arguments, cause):
    assert cause in operator.refusal(*arguments)


def test_what_is_missing_is_named_first(operator, aws):
    assert "give --sender" in operator.refusal()
    aws.refusals["sts"] = (403, "InvalidClientTokenId", "The token is invalid")
    assert "does not accept your credentials" in operator.refusal()
    (operator.folder / "sam").unlink()
    assert "pip install aws-sam-cli" in operator.refusal()
    template = operator.folder / "template.yaml"
    template.write_text(template.read_text().replace("'Format':", "'Other':", 1))
    assert "not of this release" in operator.refusal()


def test_a_new_sender_must_be_verified_but_an_old_one_holds_up_no_upgrade(operator, aws):
    aws.identities.clear()
    assert "Follow the link" in operator.refusal("--sender", operator.sender)
    assert aws.identities == {operator.sender: False}
    aws.identities["example.com"] = True
    operator.deploy("--sender", operator.sender)

    aws.identities.clear()
    assert "Warning: SES has not verified" in operator.run("deploy", "--yes").stderr
    aws.refusals = {"ses": DENIED, "lambda": DENIED}
    assert operator.run("deploy", "--yes").stderr.count("was not checked: ") == 3


def test_a_stack_whose_creation_rolled_back_is_made_again(operator, aws):
    aws.next_status = "ROLLBACK_COMPLETE"
    assert "run the same command again" in operator.fail("--sender", operator.sender, "--mode", "live")
    aws.passing_statuses = ["ROLLBACK_IN_PROGRESS"]
    again = operator.run("deploy", "--yes", "--json")
    assert "leaves these behind, unused: Table purser" in again.stderr
    assert (aws.deletions, json.loads(again.stdout)["apiKey"][:9]) == (1, "psr_live_")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"status": "ROLLBACK_COMPLETE", "parameters": {}}, "not one of Purser's"),
        ({"status": "UPDATE_ROLLBACK_FAILED"}, "continue-update-rollback"),
        ({"status": "DELETE_FAILED"}, "delete-stack"),
    ],
)
def test_no_other_stack_is_deleted(operator, aws, deployed, change, cause):
    aws.stack |= change
    assert cause in operator.refusal()


def test_a_cut_before_the_first_account_is_made_good(operator, aws):
    aws.is_sam_cut_off = True
    operator.fail("--sender", operator.sender)
    aws.is_sam_cut_off, aws.refusals = False, {"TransactWriteItems": DENIED}
    assert "not for you" in operator.fail()
    aws.refusals, aws.is_ready = {}, False
    not_ready = operator.run("deploy", "--yes", "--url", f"{aws.url}/api", succeeds=False)
    for words in ["Make the first account", "Alarms reach", "deployed, but is not ready"]:
        assert words in not_ready.stderr
    assert "psr_test_" in not_ready.stdout
    assert "change nothing" in operator.run("deploy", "--yes", "--name", "Other").stderr


def test_the_table_is_migrated_only_once_the_new_functions_are_up(operator, aws, deployed):
    for item in operator.on_table("Scan")["Items"]:
        operator.on_table("DeleteItem", Key={"pk": item["pk"], "sk": item["sk"]})
    for line in (ROOT / "tests/tests/it/formats/2.jsonl").read_text().splitlines()[1:]:
        operator.on_table("PutItem", Item=json.loads(line))
    del aws.stack["outputs"]["Format"]
    assert "another release" in operator.run("migrate", "--stack", "purser", succeeds=False).stderr
    assert "cannot sign for it" in operator.refusal("--set", f"ChainKeyArn={key_arn('other')}")

    aws.next_status = "UPDATE_ROLLBACK_COMPLETE"
    assert "THE SERVICE PAUSES" in operator.fail("--no-wait")
    aws.is_sam_cut_off = True
    operator.fail("--no-wait")
    assert operator.item("format")["version"] == {"N": "2"}
    aws.is_sam_cut_off = False
    assert "apiKey" not in operator.deploy("--no-wait")
    assert "The books are right" in operator.run("audit", "--stack", "purser").stdout

    operator.on_table("PutItem", Item=operator.item("format") | {"version": {"N": "4"}})
    assert "newer than this release" in operator.refusal()


def test_the_chain_key_changes_only_while_no_chain_wallet_needs_it(operator, aws, deployed):
    key, other = (f"ChainKeyArn={key_arn(name)}" for name in ["given", "other"])
    operator.deploy("--set", key)
    secret = operator.open_chain_wallet(deployed["walletId"])
    operator.deploy()
    for setting in [other, "ChainKeyArn="]:
        assert f"{deployed['walletId']} is open" in operator.refusal("--set", setting)
    aws.refusals["Scan"] = DENIED
    assert "not for you" in operator.refusal("--set", other)
    aws.refusals.clear()

    # As an older release's template leaves the stack.
    del aws.stack["outputs"]["ChainKey"], aws.stack["parameters"]["ChainKeyArn"]
    assert "a new chain key cannot sign" in operator.refusal()
    operator.deploy("--set", key)

    assert secret in operator.run("wallet", "export", "--stack", "purser", "--wallet", deployed["walletId"]).stdout
    operator.deploy("--set", other)


def test_a_checkout_is_built_as_one_package(operator, aws):
    (operator.folder / "Cargo.toml").touch()
    assert "cargo run -- generate" in operator.refusal()
    shutil.copy(ROOT / "template.yaml", operator.folder)
    assert "cargo-lambda, which is missing" in operator.refusal()
    operator.install("cargo", CARGO.format(python=sys.executable))
    progress = operator.run("deploy", "--yes", "--sender", operator.sender).stderr
    assert "lambda build --release --bin all_functions --output-format zip --arm64" in progress
    assert aws.deployments[0]["Architecture"] == "arm64"


def restore(operator):
    table = operator.on_table("DescribeTable")["Table"]
    parts = ["IndexName", "KeySchema", "Projection"]
    operator.on_table(
        "CreateTable",
        "restored",
        BillingMode="PAY_PER_REQUEST",
        GlobalSecondaryIndexes=[{part: index[part] for part in parts} for index in table["GlobalSecondaryIndexes"]],
        **{part: table[part] for part in ["KeySchema", "AttributeDefinitions"]},
    )
    for item in operator.on_table("Scan")["Items"]:
        operator.on_table("PutItem", "restored", Item=item)
    operator.aws.tables["restored"] = set()


def test_a_move_to_a_restored_table_revives_no_key_even_if_it_is_cut_off(operator, aws, store, deployed):
    def is_revoked(key):
        return operator.item(f"grant#{key['id']}", "restored")["status"] == {"S": "revoked"}

    with Server.purser("serve", "--dynamodb-endpoint", store.url) as server:
        owner = Api(server.url).using(deployed["apiKey"])
        before, during, later = (owner.post("/v1/delegates", {"name": "n", "daily_tx_limit": 1}) for _ in range(3))
        restore(operator)
        owner.send("DELETE", f"/v1/delegates/{before['id']}")
        aws.during_deployment = lambda: owner.send("DELETE", f"/v1/delegates/{during['id']}")
        aws.is_sam_cut_off = True
        operator.fail("--set", "RestoredTable=restored")
        assert (is_revoked(before), is_revoked(during)) == (True, False)
        assert aws.tables["restored"] == PROTECTIONS | {STREAM}
        assert aws.deployments[-1]["RestoredTableStreamArn"] == aws.stream_of("restored")
        assert "was cut off" in operator.run("doctor", succeeds=False).stdout

        aws.is_sam_cut_off, aws.during_deployment = False, lambda: None
        operator.deploy()
        owner.send("DELETE", f"/v1/delegates/{later['id']}")
        operator.deploy()
        assert (is_revoked(during), is_revoked(later)) == (True, False)
    carried = operator.run("carry-over", "--stack", "purser", "--from", "purser", "--json")
    assert json.loads(carried.stdout) == {"changes": [f"{later['id']}: revoked"]}
    assert "The books are right" in operator.run("audit", "--stack", "purser").stdout

    operator.deploy("--set", "RestoredTable=")
    assert (aws.stack["outputs"]["TableName"], aws.deployments[-1]["RestoredTableStreamArn"]) == ("purser", "")
