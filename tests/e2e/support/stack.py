"""A release deployed on ministack by its own `purser`, with what the emulator lacks made up for.

The outputs `ApiUrl` and `GatewayUrl` name hosts of the real AWS. Only their ids are used.
"""

import json
import os
import re
import time
from contextlib import contextmanager
from urllib.parse import unquote, urlsplit

import yaml

from .api import Account, Api
from .ministack import tool
from .processes import run
from .template import load, resources_of

NAME, SENDER = "rehearsal", "purser@example.com"
DEPLOY_SECONDS = 600


def adapt(template_file):
    """On ministack a secret's `Ref` is its name and not its ARN, and mail is judged with no resource or sender."""
    template = load(template_file)
    for role in resources_of("AWS::IAM::Role", template).values():
        for statement in role["Properties"]["Policies"][0]["PolicyDocument"]["Statement"]:
            if statement.get("Resource") == {"Ref": "RootSecret"}:
                statement["Resource"] = {"Fn::GetAtt": ["RootSecret", "Id"]}
            if statement.get("Action") == "ses:SendEmail":
                statement["Resource"] = "*"
                del statement["Condition"]
    template_file.write_text(yaml.dump(template, Dumper=yaml.CSafeDumper, sort_keys=False))


def first_label(url):
    return urlsplit(url).hostname.partition(".")[0]


class Stack:
    def __init__(self, aws, release, folder):
        self.aws, self.release, self.routes, self._lines_read = aws, release, {}, set()
        adapt(release / "template.yaml")
        # Or the SAM CLI would ask PyPI for a newer version.
        (folder / "metadata.json").write_text(json.dumps({"lastVersionCheck": time.time()}))
        self._env = {
            "AWS_ENDPOINT_URL": aws.url,
            "AWS_DEFAULT_REGION": os.environ["AWS_REGION"],
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "PATH": f"{tool('sam').parent}{os.pathsep}{os.environ['PATH']}",
            "SAM_CLI_POLL_DELAY": "1",
            "SAM_CLI_TELEMETRY": "0",
            "__SAM_CLI_APP_DIR": str(folder),
        }

    def purser(self, *arguments, **options):
        command = [self.release / "purser", *arguments, "--stack", NAME, "--json"]
        return run(*command, env=self._env, cwd=self.release, timeout=DEPLOY_SECONDS, **options)

    def deploy(self, *arguments):
        result = json.loads(self.purser("deploy", "--yes", *arguments).stdout)
        self.outputs = self.aws.outputs(NAME)
        self._api_id = first_label(self.outputs["ApiUrl"])
        self.api = Api(f"{self.aws.url}/_aws/execute-api/{self._api_id}/$default")
        self.gateway = Api(f"{self.aws.url}/_aws/lambda-url/{first_label(self.outputs['GatewayUrl'])}")
        self._add_routes()
        return result

    def _physical_id(self, resource):
        found = self.aws.query("cloudformation", "DescribeStackResource", StackName=NAME, LogicalResourceId=resource)
        return found.findtext(".//{*}PhysicalResourceId")

    def _add_routes(self):
        """ministack ignores the OpenAPI document that SAM has made of the functions' events."""
        found = self.aws.query("cloudformation", "GetTemplate", StackName=NAME, TemplateStage="Processed")
        resources = json.loads(found.findtext(".//{*}TemplateBody"))["Resources"]
        for path, operations in resources["Api"]["Properties"]["Body"]["paths"].items():
            for method, operation in operations.items():
                route = "$default" if path == "$default" else f"{method.upper()} {path}"
                if route not in self.routes:
                    self._add_route(route, operation["x-amazon-apigateway-integration"])

    def _add_route(self, route, integration):
        [self.routes[route]] = re.findall(r"\$\{(\w+)\.Arn\}", integration["uri"]["Fn::Sub"])
        target = {
            "integrationType": "AWS_PROXY",
            "integrationUri": self.function(self.routes[route])["FunctionArn"],
            "payloadFormatVersion": integration["payloadFormatVersion"],
        }
        api = f"/v2/apis/{self._api_id}"
        made = self.aws.rest("apigateway", "POST", f"{api}/integrations", target)["integrationId"]
        self.aws.rest("apigateway", "POST", f"{api}/routes", {"routeKey": route, "target": f"integrations/{made}"})

    def function(self, resource):
        return self.aws.rest("lambda", "GET", f"/2015-03-31/functions/{self._physical_id(resource)}/configuration")

    def new_account(self, name, dollars=0):
        made = self.purser("account", "create", "--name", name, "--email", "owner@example.com")
        account = Account.from_reply(self.api, json.loads(made.stdout))
        if dollars:
            account.post("/v1/sandbox/fund", {"walletId": account.wallet_id, "amount": str(dollars)}, status=200)
        return account

    def new_complaints(self):
        """The functions' warnings and errors since the last call. A mail that was denied shows nowhere else."""
        lines = set()
        for word in ("WARN", "ERROR", "panicked"):
            found = self.aws.call("logs", "FilterLogEvents", logGroupName=self.outputs["LogGroup"], filterPattern=word)
            # ministack's filter ignores letter case.
            lines |= {event["message"] for event in found["events"] if word in event["message"]} - self._lines_read
        self._lines_read |= lines
        return sorted(lines)

    @contextmanager
    def without_right(self, route, action):
        role = {"RoleName": self.function(self.routes[route])["Role"].rpartition("/")[2], "PolicyName": "purser"}
        policy = unquote(self.aws.query("iam", "GetRolePolicy", **role).findtext(".//{*}PolicyDocument"))
        assert f'"{action}"' in policy
        self.aws.query("iam", "PutRolePolicy", **role, PolicyDocument=policy.replace(f'"{action}"', '"none:None"'))
        try:
            yield
        finally:
            self.aws.query("iam", "PutRolePolicy", **role, PolicyDocument=policy)
