"""ministack, an emulator of AWS that enforces IAM roles and runs each function as a process. Calls here are root's."""

import json
from contextlib import contextmanager
from dataclasses import dataclass
from xml.etree import ElementTree

from .api import HTTP
from .processes import TARGET, WAIT_SECONDS, Server, free_port

TOOLS = TARGET / "rehearsal"
JSON_APIS = {"logs": "Logs_20140328", "secretsmanager": "secretsmanager"}


def tool(name):
    command = TOOLS / name / "bin" / name
    assert command.exists(), f"{command} is missing: run `.ci/run tools`"
    return command


@dataclass(frozen=True)
class Ministack:
    url: str

    def send(self, service, method, path, headers=None, **content):
        scope = f"local/20270101/us-east-1/{service}/aws4_request"
        signed = {"authorization": f"AWS4-HMAC-SHA256 Credential={scope}, SignedHeaders=host, Signature=0"}
        return HTTP.request(method, self.url + path, headers=signed | (headers or {}), timeout=WAIT_SECONDS, **content)

    def rest(self, service, method, path, body=None):
        reply = self.send(service, method, path, json=body)
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    def call(self, service, action, **request):
        headers = {"x-amz-target": f"{JSON_APIS[service]}.{action}", "content-type": "application/x-amz-json-1.1"}
        reply = self.send(service, "POST", "/", headers, content=json.dumps(request))
        assert reply.is_success, reply.text
        return reply.json()

    def query(self, service, action, succeeds=True, **fields):
        """For the services that answer in XML."""
        reply = self.send(service, "POST", "/", data={"Action": action, **fields})
        assert reply.is_success == succeeds, reply.text
        return ElementTree.fromstring(reply.text)

    def outputs(self, stack):
        found = self.query("cloudformation", "DescribeStacks", StackName=stack).iterfind(".//{*}Outputs/*")
        return {output.findtext("{*}OutputKey"): output.findtext("{*}OutputValue") for output in found}

    def mail(self):
        accounts = HTTP.get(f"{self.url}/_ministack/ses/messages", timeout=WAIT_SECONDS).json()["messages"]
        return [mail for sent in accounts.values() for mail in sent]


@contextmanager
def running_ministack(folder):
    port = free_port()
    settings = {
        "AUTH": "true",
        "BIND_HOST": "127.0.0.1",
        "GATEWAY_PORT": str(port),
        "LAMBDA_EXECUTOR": "local",
        "DOCKER_HOST": f"unix://{folder}/none",
        "IOT_MTLS_ENABLED": "0",
        "SFTP_ENABLED": "0",
        "TMPDIR": str(folder),
        # The functions inherit these. Without the first they would call AWS.
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "PURSER_ALLOW_LOOPBACK": "true",
    }
    with Server(tool("ministack"), port=port, env=settings, cwd=folder) as server:
        yield Ministack(server.url)
