"""The template's defaults, and what it refuses."""

import graphlib
import re

import pytest

from support.processes import ROOT
from support.template import TEMPLATE, resources_of, takes

SECRET = "arn:aws:secretsmanager:eu-west-1:111122223333:secret:purser/cards-a1B2c3"


def statements_of(role):
    """With every optional secret given."""
    [policy] = role["Properties"]["Policies"]
    return [it["Fn::If"][1] if "Fn::If" in it else it for it in policy["PolicyDocument"]["Statement"]]


def test_every_alarm_is_mailed_to_somebody_by_default():
    [subscription] = resources_of("AWS::SNS::Subscription").values()
    assert "Condition" not in subscription
    addresses = [{"Ref": "AlarmEmail"}, {"Ref": "SenderAddress"}]
    assert subscription["Properties"]["Endpoint"] == {"Fn::If": ["HasAlarmEmail", *addresses]}
    for name, alarm in resources_of("AWS::CloudWatch::Alarm").items():
        assert alarm["Properties"]["AlarmActions"] == [subscription["Properties"]["TopicArn"]], name


def test_every_metric_of_a_loss_has_an_alarm():
    sources = [path.read_text() for folder in ("functions/src", "shared") for path in (ROOT / folder).rglob("*.rs")]
    written = set(re.findall(r'target: "metric",\s+name = "(\w+)"', "".join(sources)))
    alarms = [alarm["Properties"] for alarm in resources_of("AWS::CloudWatch::Alarm").values()]
    watched = {alarm["MetricName"] for alarm in alarms if alarm["Namespace"] == "Purser"}
    # Faults are 5xx answers, which ErrorsAlarm counts.
    assert written - watched == {"Busy", "Conflicts", "Faults", "Payments", "Refusals", "SweepLag"}
    assert watched <= written


@pytest.mark.parametrize("parameter", ["CardCredentialsArn", "NodeUrlArn"])
def test_a_secret_is_named_by_its_full_arn(parameter):
    for value in ["", SECRET, SECRET.replace("arn:aws:", "arn:aws-us-gov:")]:
        assert takes(parameter, value), value
    for value in ["purser/cards", SECRET.removesuffix("-a1B2c3"), f"{SECRET} ", "https://node.example.com"]:
        assert not takes(parameter, value), value


def test_no_parameter_takes_any_text():
    for name, parameter in TEMPLATE["Parameters"].items():
        assert parameter["Type"] == "Number" or {"AllowedPattern", "AllowedValues"} & parameter.keys(), name
    assert takes("RestoredTable", "purser-restored")
    assert not takes("RestoredTable", "arn:aws:dynamodb:eu-west-1:111122223333:table/purser-restored")


@pytest.mark.parametrize("key", resources_of("AWS::KMS::Key").values())
def test_nobody_may_delete_a_key(key):
    [denial] = [it for it in key["Properties"]["KeyPolicy"]["Statement"] if it["Effect"] == "Deny"]
    assert denial == {
        "Sid": "NeverDelete",
        "Effect": "Deny",
        "Principal": {"AWS": "*"},
        "Action": "kms:ScheduleKeyDeletion",
        "Resource": "*",
    }


def test_a_role_may_decrypt_each_secret_that_it_reads_and_only_through_secrets_manager():
    seen = set()
    for name, role in resources_of("AWS::IAM::Role").items():
        statements = statements_of(role)
        read = [it["Resource"] for it in statements if it["Action"] == "secretsmanager:GetSecretValue"]
        on_any_key = [it for it in statements if it["Action"] == "kms:Decrypt" and "ProviderKey" not in str(it)]
        service = {"Fn::Sub": "secretsmanager.${AWS::Region}.amazonaws.com"}
        assert [it["Condition"]["StringEquals"] for it in on_any_key] == [
            {"kms:ViaService": service, "kms:EncryptionContext:SecretARN": secret} for secret in read
        ], name
        seen |= {secret["Ref"] for secret in read}
    assert seen == {"RootSecret", "CardCredentialsArn", "NodeUrlArn"}


def test_at_most_ten_functions_are_made_at_once():
    functions = resources_of("AWS::Serverless::Function")
    order = graphlib.TopologicalSorter({name: {it.get("DependsOn")} - {None} for name, it in functions.items()})
    order.prepare()
    waves = []
    while wave := order.get_ready():
        waves.append(len(wave))
        order.done(*wave)
    assert (max(waves), sum(waves)) == (10, len(functions))


def test_an_upgrade_replaces_what_spends_before_what_stops_a_spender():
    functions = resources_of("AWS::Serverless::Function")

    def wave(name):
        return 0 if name is None else 1 + wave(functions[name].get("DependsOn"))

    spending = ["Gateway", "Settle", "CaptureHold", "CreateX402Payment", "SendPayment", "PayInvoice", "X402Settle"]
    stopping = ["RevokeDelegate", "PauseDelegate", "RotateKey", "FreezeWallet", "RevokeApiKey", "RevokeCardDelegation"]
    assert max(wave(f"{it}Function") for it in spending) < min(wave(f"{it}Function") for it in stopping)
