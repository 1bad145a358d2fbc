"""A scripted AWS account and SAM CLI, for the failures that an emulator cannot be made to have. Tables are real."""

import base64
import hashlib
import hmac
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import parse_qsl, quote, unquote
from xml.sax.saxutils import escape

from .deployed import JsonHandler, StandIn, ask_store
from .processes import Server

ACCOUNT = "111122223333"
TOPIC = f"arn:aws:sns:us-east-1:{ACCOUNT}:alarms"
PROTECTIONS = {"PointInTimeRecoverySpecification", "DeletionProtectionEnabled", "TimeToLiveSpecification"}
STREAM = "StreamSpecification"

Fields = dict[str, Any]


class RefusedError(Exception):
    """Its arguments are the status, the code and the message."""


def key_arn(name: str) -> str:
    return f"arn:aws:kms:us-east-1:{ACCOUNT}:key/{name}"


def mac(key: str, message: bytes) -> bytes:
    return hmac.digest(key.encode(), message, "sha256")


def minutes_ago(minutes: int) -> str:
    return (datetime.now(UTC) - timedelta(minutes=minutes)).strftime("%FT%TZ")


def xml(value: Any) -> str:
    if isinstance(value, dict):
        return "".join(f"\n<{name}>{xml(inner)}</{name}>" for name, inner in value.items())
    if isinstance(value, list):
        return "".join(xml({"member": member}) for member in value)
    return escape(str(value))


class Handler(JsonHandler):
    server: "AwsAccount"

    def signed_service(self, body: bytes) -> str:
        """Checks Signature Version 4, which no emulator does."""
        match = re.fullmatch(
            r".*Credential=\w+/(.+), SignedHeaders=(.+), Signature=(.+)", self.headers["authorization"]
        )
        assert match
        scope, names, signature = match.groups()
        path, _, query = self.path.partition("?")
        headers = "".join(f"{name}:{self.headers[name]}\n" for name in names.split(";"))
        request = "\n".join([self.command, quote(path), query, headers, names, hashlib.sha256(body).hexdigest()])
        text = ["AWS4-HMAC-SHA256", self.headers["x-amz-date"], scope, hashlib.sha256(request.encode()).hexdigest()]
        key = b"AWS4local"
        for part in [*scope.split("/"), "\n".join(text)]:
            key = hmac.digest(key, part.encode(), "sha256")
        assert key.hex() == signature
        return scope.split("/")[2]

    def reply(self, status: int, action: str, document: Fields) -> None:
        if "form" not in self.headers.get("content-type", ""):
            return self.answer(document, status)
        root = {f"{action}Response": {f"{action}Result": document}}
        body = xml(root if status == 200 else {"ErrorResponse": {"Error": document}}).encode()
        with suppress(ConnectionError):
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

    def do_POST(self) -> None:
        body, aws = self.rfile.read(int(self.headers.get("content-length", 0))), self.server
        if self.path == "/sam":
            return self.answer({}, 200 if aws.sam(json.loads(body)) else 500)
        if self.path == "/node":
            return self.answer({"jsonrpc": "2.0", "id": json.loads(body)["id"], "result": hex(aws.chain_id)})
        if self.path == "/api/ready":
            return self.answer({"status": "ok"} if aws.is_ready else {}, 200 if aws.is_ready else 503)
        service = self.signed_service(body)
        request = json.loads(body) if body.startswith(b"{") else dict(parse_qsl(body.decode()))
        action = request.get("Action") or self.headers.get("x-amz-target", "").partition(".")[2] or unquote(self.path)
        try:
            if refusal := aws.refusals.get(action) or aws.refusals.get(service):
                raise RefusedError(*refusal)
            self.reply(200, action, getattr(aws, f"on_{service}")(action, request))
        except RefusedError as refused:
            status, code, message = refused.args
            self.reply(status, action, {"Code": code, "__type": code, "Message": message})

    def do_GET(self) -> None:
        self.do_POST()

    def log_message(self, *_: object) -> None:
        pass


class AwsAccount(StandIn):
    """It starts healthy, and holds at most one stack. Tests change its attributes."""

    def __init__(self, store: Server, sender: str) -> None:
        super().__init__(Handler)
        self.store, self.url = store, f"http://{self.host}"
        self.stack: Fields | None = None
        # The statuses that the stack shows before its own, one at each look.
        self.passing_statuses: list[str] = []
        # How the next `sam deploy` leaves the stack, and whether it is cut off after that.
        self.next_status, self.is_sam_cut_off = "", False
        self.during_deployment = lambda: None
        self.deployments: list[dict[str, str]] = []
        self.deletions, self.keys_made = 0, 0
        # By action or by service.
        self.refusals: dict[str, tuple[int, str, str]] = {}
        self.identities = {sender: True}
        self.mail = {"SendingEnabled": True, "ProductionAccessEnabled": True}
        self.concurrency, self.chain_id, self.is_ready = 1000, 84532, True
        self.tables = {"purser": PROTECTIONS | {STREAM}}
        self.secrets = {"root": json.dumps({"v1": "r" * 64})}
        self.reader = {"State": "Enabled", "LastProcessingResult": "OK"}
        self.metrics = {"SweepLag": [(3, 9), (1, 0)], "Errors": [(1, 0)], "IteratorAge": [(1, 900)]}
        self.subscription = {"SubscriptionArn": f"{TOPIC}:1", "Protocol": "email", "Endpoint": sender}
        self.alarm = {"AlarmName": "SweepAlarm", "AlarmDescription": "Look & see.", "StateValue": "OK"}

    def sam(self, arguments: list[str]) -> bool:
        overrides = arguments[arguments.index("--parameter-overrides") + 1 :]
        parameters = {name: value.strip('"') for name, _, value in (it.partition("=") for it in overrides)}
        self.deployments.append(parameters)
        self.during_deployment()
        status, self.next_status = self.next_status or ("UPDATE_COMPLETE" if self.stack else "CREATE_COMPLETE"), ""
        if self.stack and self.stack["status"] == "ROLLBACK_COMPLETE":
            return False
        if self.stack and "ROLLBACK" in status:
            self.stack["status"] = status
        else:
            outputs = {} if "ROLLBACK" in status else self.outputs_for(parameters)
            self.stack = {"status": status, "parameters": parameters, "outputs": outputs}
        return "ROLLBACK" not in status and not self.is_sam_cut_off

    def outputs_for(self, parameters: Mapping[str, str]) -> dict[str, str]:
        has_own_key = self.stack and "ChainKey" in self.stack["outputs"] and not self.stack["parameters"]["ChainKeyArn"]
        self.keys_made += not (parameters["ChainKeyArn"] or has_own_key)
        return {
            "ApiUrl": f"{self.url}/never-called",
            "GatewayUrl": f"{self.url}/never-called",
            "Format": "3",
            "TableName": parameters["RestoredTable"] or "purser",
            "RootSecretArn": "root",
            "ChainKey": parameters["ChainKeyArn"] or key_arn(f"made-{self.keys_made}"),
            "LogGroup": "logs",
            "AlarmTopic": TOPIC,
            "SweepFunction": "sweep",
            "NotificationsFunction": "notifications",
        }

    def on_sts(self, _action: str, _request: Fields) -> Fields:
        return {"Account": ACCOUNT}

    def on_cloudformation(self, action: str, request: Fields) -> Fields:
        if not self.stack:
            raise RefusedError(400, "ValidationError", f"Stack with id {request['StackName']} does not exist")
        if action == "DeleteStack":
            self.stack, self.deletions = None, self.deletions + 1
            return {}
        if action == "ListStackResources":
            if "NextToken" not in request:
                return {"StackResourceSummaries": [], "NextToken": "2"}
            return {"StackResourceSummaries": [{"LogicalResourceId": "Table", "PhysicalResourceId": "purser"}]}
        stack = {
            "StackId": "id",
            "StackStatus": self.passing_statuses.pop(0) if self.passing_statuses else self.stack["status"],
            "Parameters": [{"ParameterKey": k, "ParameterValue": v} for k, v in self.stack["parameters"].items()],
            "Outputs": [{"OutputKey": k, "OutputValue": v} for k, v in self.stack["outputs"].items()],
        }
        return {"Stacks": [stack]}

    def on_ses(self, path: str, request: Fields) -> Fields:
        name = path.rpartition("/")[2]
        if request:
            self.identities[request["EmailIdentity"]] = False
        elif name in self.identities:
            return {"VerifiedForSendingStatus": self.identities[name]}
        elif name != "account":
            raise RefusedError(404, "NotFoundException", name)
        return self.mail

    def stream_of(self, table: str) -> str:
        return f"arn:aws:dynamodb:us-east-1:{ACCOUNT}:table/{table}/stream/1"

    def on_lambda(self, path: str, _request: Fields) -> Fields:
        if self.stack and "event-source-mappings" in path:
            stream = self.stream_of(self.stack["outputs"]["TableName"])
            return {"EventSourceMappings": [{"EventSourceArn": stream} | self.reader]}
        limits = ["ConcurrentExecutions", "UnreservedConcurrentExecutions"]
        return {"AccountLimit": dict.fromkeys(limits, self.concurrency)}

    def on_monitoring(self, action: str, request: Fields) -> Fields:
        if action == "DescribeAlarms":
            return {"MetricAlarms": [{"AlarmActions": [TOPIC], "ActionsEnabled": "true"} | self.alarm]}
        points = self.metrics[request["MetricName"]]
        return {"Datapoints": [{"Timestamp": minutes_ago(age), "Maximum": value} for age, value in points]}

    def on_sns(self, _action: str, _request: Fields) -> Fields:
        return {"Subscriptions": [self.subscription]}

    def on_kms(self, _action: str, request: Fields) -> Fields:
        return {"Mac": base64.b64encode(mac(request["KeyId"], base64.b64decode(request["Message"]))).decode()}

    def on_secretsmanager(self, _action: str, request: Fields) -> Fields:
        return {"SecretString": self.secrets[request["SecretId"]]}

    def on_dynamodb(self, action: str, request: Fields) -> Fields:
        if action not in {"UpdateTable", "UpdateTimeToLive", "UpdateContinuousBackups"} and "Describe" not in action:
            reply = ask_store(self.store, action, request)
            if not reply.is_success:
                raise RefusedError(reply.status_code, reply.json()["__type"], reply.text)
            return dict(reply.json())
        name = request.pop("TableName")
        if name not in self.tables:
            raise RefusedError(400, "ResourceNotFoundException", "Requested resource not found")
        settings = self.tables[name]
        settings.update(request)
        state = {setting: "ENABLED" if setting in settings else "DISABLED" for setting in PROTECTIONS}
        recovery = {"PointInTimeRecoveryStatus": state["PointInTimeRecoverySpecification"]}
        return {
            "ContinuousBackupsDescription": {"PointInTimeRecoveryDescription": recovery},
            "TimeToLiveDescription": {"TimeToLiveStatus": state["TimeToLiveSpecification"]},
            "Table": {
                "TableStatus": "ACTIVE",
                "DeletionProtectionEnabled": "DeletionProtectionEnabled" in settings,
                STREAM: {"StreamEnabled": STREAM in settings, "StreamViewType": "NEW_AND_OLD_IMAGES"},
                "LatestStreamArn": self.stream_of(name),
            },
        }
