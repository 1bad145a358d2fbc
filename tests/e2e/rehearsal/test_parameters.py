"""The template's rules, as ministack's CloudFormation applies them to a stack that has only the table."""

import json
from uuid import uuid4

import pytest

from support.processes import wait_for
from support.template import TEMPLATE

pytestmark = pytest.mark.rehearsal

TABLES = "arn:aws:dynamodb:us-east-1:000000000000:table"
LABEL = "stream/2027-01-01T00:00:00.000"


def create(aws, succeeds=True, **parameters):
    stream = TEMPLATE["Resources"]["NotificationsFunction"]["Properties"]["Events"]["Changes"]["Properties"]["Stream"]
    template = {part: TEMPLATE[part] for part in ("Parameters", "Rules", "Conditions")} | {
        "Resources": {"Table": TEMPLATE["Resources"]["Table"]},
        "Outputs": {"Stream": {"Value": stream}},
    }
    fields = {"StackName": f"rules-{uuid4()}", "TemplateBody": json.dumps(template)}
    for at, (name, value) in enumerate((parameters | {"SenderAddress": "purser@example.com"}).items(), 1):
        fields |= {f"Parameters.member.{at}.ParameterKey": name, f"Parameters.member.{at}.ParameterValue": value}
    reply = aws.query("cloudformation", "CreateStack", succeeds, **fields)
    if not succeeds:
        return reply.findtext(".//{*}Message")
    return wait_for(lambda: aws.outputs(fields["StackName"]), "the stack's outputs")


def test_a_restored_table_and_its_stream_go_together(aws):
    assert "needs RestoredTableStreamArn" in create(aws, False, RestoredTable="restored")
    assert "needs RestoredTable," in create(aws, False, RestoredTableStreamArn=f"{TABLES}/restored/{LABEL}")


@pytest.mark.parametrize("table", ["restored", "another"])
def test_only_the_restored_tables_own_stream_is_read(aws, table):
    outputs = create(aws, RestoredTable="restored", RestoredTableStreamArn=f"{TABLES}/{table}/{LABEL}")
    assert outputs["Stream"] == f"{TABLES}/restored/{LABEL}"


def test_a_secrets_name_is_refused(aws):
    assert "NodeUrlArn" in create(aws, False, NodeUrlArn="node-url")
