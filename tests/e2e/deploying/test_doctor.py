"""`purser doctor`: each fault fails its own check and no other, and what cannot be checked never passes."""

import json

import pytest

from support.scripted_aws import ACCOUNT, key_arn

NODE = f"arn:aws:secretsmanager:us-east-1:{ACCOUNT}:secret:node-AbCdEf"
DENIED = (400, "AccessDeniedException", "not for you")


@pytest.fixture
def examine(operator, aws, deployed):
    """Gives the findings that are not ok, by check."""
    aws.secrets[NODE] = f"{aws.url}/node"
    aws.stack["parameters"] |= {"NodeUrlArn": NODE, "GatewayConcurrency": "50"}
    operator.open_chain_wallet(deployed["walletId"])

    def findings(exit_status, url=("--url", f"{aws.url}/api")):
        result = operator.run("doctor", "--json", *url, succeeds=exit_status == 0)
        rows = json.loads(result.stdout)
        assert (result.returncode, len(rows)) == (exit_status, 12), rows
        assert all(row["advice"] for row in rows if row["status"] != "ok")
        return {row["check"]: f"{row['status']}: {row['detail']}" for row in rows if row["status"] != "ok"}

    assert findings(0) == {}
    return findings


@pytest.mark.parametrize(
    ("check", "words", "damage"),
    [
        ("stack", "ROLLBACK_FAILED", lambda aws: aws.stack.update(status="UPDATE_ROLLBACK_FAILED")),
        ("api", "503", lambda aws: setattr(aws, "is_ready", False)),
        ("backups", "time to live", lambda aws: aws.tables["purser"].remove("TimeToLiveSpecification")),
        ("secret", "must look like", lambda aws: aws.secrets.update(root="short")),
        ("chain-key", "another key", lambda aws: aws.stack["outputs"].update(ChainKey=key_arn("other"))),
        ("chain-key", "Disabled", lambda aws: aws.refusals.update(kms=(400, "DisabledException", "it is off"))),
        ("node", "chain", lambda aws: setattr(aws, "chain_id", 1)),
        ("node", "cannot pay", lambda aws: aws.stack["parameters"].update(NodeUrlArn="")),
        ("mail", "not verified", lambda aws: aws.identities.clear()),
        ("mail", "paused", lambda aws: aws.mail.update(SendingEnabled=False)),
        ("sweep", "last ran", lambda aws: aws.metrics.update(SweepLag=[(30, 0)])),
        ("sweep", "waited 700 s", lambda aws: aws.metrics.update(SweepLag=[(1, 700), (2, 0)])),
        ("sweep", "run failed", lambda aws: aws.metrics.update(Errors=[(1, 1)])),
        ("stream", "nothing reads", lambda aws: aws.reader.update(State="Disabled")),
        ("stream", "nothing reads", lambda aws: aws.reader.update(EventSourceArn=aws.stream_of("another"))),
        ("stream", "PROBLEM", lambda aws: aws.reader.update(LastProcessingResult="PROBLEM: Function call failed")),
        ("stream", "3600 s late", lambda aws: aws.metrics.update(IteratorAge=[(1, "3.6E6")])),
        ("alarms", "nobody", lambda aws: aws.subscription.update(SubscriptionArn="PendingConfirmation")),
        ("alarms", "firing: SweepAlarm", lambda aws: aws.alarm.update(StateValue="ALARM")),
        ("alarms", "muted", lambda aws: aws.alarm.update(ActionsEnabled="false")),
    ],
)
def test_a_fault_fails_its_own_check(examine, aws, check, words, damage):
    damage(aws)
    findings = examine(1)
    assert list(findings) == [check]
    assert findings[check].startswith("failed")
    assert words in findings[check]


def test_a_table_that_awaits_its_migration_fails(examine, operator):
    operator.on_table("PutItem", Item=operator.item("format") | {"version": {"N": "2"}})
    assert examine(1)["format"].startswith("failed: the table has format version 2")


def test_what_works_but_is_not_ready_for_others_is_a_warning(examine, aws):
    aws.mail["ProductionAccessEnabled"], aws.concurrency = False, 10
    assert {check: finding[:7] for check, finding in examine(0).items()} == {"mail": "warning", "quota": "warning"}


def test_a_check_that_cannot_be_made_is_never_passed(examine, aws):
    aws.metrics["SweepLag"] = []
    findings = examine(3, url=())
    assert list(findings) == ["api", "sweep"]
    assert "give --url" in findings["api"]

    aws.refusals = dict.fromkeys(["dynamodb", "kms", "lambda", "monitoring", "secretsmanager", "ses", "sns"], DENIED)
    findings = examine(3)
    assert len(findings) == 10
    assert all(finding.startswith("unchecked") and "not for you" in finding for finding in findings.values())
