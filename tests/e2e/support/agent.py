"""Runs `purser-agent`: as a command, and as an MCP server under the official clients."""

import json
import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from anyio.from_thread import start_blocking_portal
from mcp import ClientSession, StdioServerParameters, stdio_client

from .processes import PURSER, ROOT, WAIT_SECONDS, run

AGENT = Path(os.environ.get("PURSER_AGENT_BIN", PURSER.with_name("purser-agent"))).resolve()
TYPESCRIPT_CLIENT = Path(__file__).parents[1] / "agent_mcp_client.mjs"


@dataclass(frozen=True)
class Agent:
    url: str
    key: str

    @classmethod
    def of(cls, bot):
        return cls(bot.url, bot.key)

    @property
    def env(self):
        return {"PURSER_URL": self.url, "PURSER_KEY": self.key}

    def run(self, *arguments, succeeds=True, env=None):
        return run(AGENT, *arguments, succeeds=succeeds, env=self.env | (env or {}))

    def fetch(self, url, *options, **settings):
        return self.run("fetch", url, "--allow-private", *options, **settings)

    def refused(self, url, *options):
        return self.fetch(url, *options, succeeds=False).stderr

    def budget(self):
        return self.run("budget").stdout

    def mcp(self, language, *options):
        return CLIENTS[language](self, ["mcp", *options])


def readme_story(binary, api, empty_folder):
    """Runs the README's example as it is written, which ends with a refusal."""
    readme = (ROOT / "clients/agent/README.md").read_text()
    example = re.search(r"## A first purchase.*?```sh\n(.*?)```", readme, re.DOTALL).group(1)
    path = os.pathsep.join([str(binary.parent), str(PURSER.parent), os.environ["PATH"]])
    env = {"PURSER_URL": api.url, "PURSER_API_KEY": api.new_account("Owner").key, "PATH": path}
    result = run("bash", "-e", "-c", example, env=env, cwd=empty_folder, succeeds=False)
    assert re.search(r"Paid \$0.03 .*\nspending_limit_exceeded: ", result.stderr, re.DOTALL), result.stderr
    assert re.search(r'You may spend \$0.02 now.*"A first purchase"', result.stdout, re.DOTALL), result.stdout


def code_of(report):
    return re.sub(r"\ASending a payment .*\n", "", report).partition(":")[0]


def attempt_id_in(report):
    return re.search(r'(?:--attempt-id |attempt_id ")([\w-]+)', report).group(1)


@dataclass(frozen=True)
class Result:
    is_error: bool
    report: str
    marked_body: str | None
    other_blocks: list

    @classmethod
    def of(cls, result):
        """All but `other_blocks` comes from the first block, as for a client that reads no other."""
        first, *others = result["content"]
        report, *body = re.split(r"(?=The seller's reply is inside )", first["text"], maxsplit=1)
        return cls(result.get("isError", False), report, body[0] if body else None, others)

    @property
    def file(self):
        named = re.search(r"saved in this file:\n(.*)", self.report)
        return named and Path(named.group(1))

    @property
    def body(self):
        return re.fullmatch(r"[^\n]*untrusted data[^\n]*\n<(\S+)>\n(.*)\n</\1>", self.marked_body, re.DOTALL).group(2)


@dataclass(frozen=True)
class Session:
    tools: list
    call_tool: object

    def call(self, name, **arguments):
        return Result.of(self.call_tool(name, arguments))


@contextmanager
def python_session(agent, arguments):
    server = StdioServerParameters(command=str(AGENT), args=arguments, env=agent.env)
    with (
        start_blocking_portal() as portal,
        open(os.devnull, "w") as log,
        portal.wrap_async_context_manager(stdio_client(server, log)) as streams,
        portal.wrap_async_context_manager(ClientSession(*streams, timedelta(seconds=WAIT_SECONDS))) as client,
    ):
        portal.call(client.initialize)
        yield Session(
            portal.call(client.list_tools).model_dump(by_alias=True)["tools"],
            lambda name, arguments: portal.call(client.call_tool, name, arguments).model_dump(by_alias=True),
        )


@contextmanager
def json_lines(*command, env):
    """Yields functions that write a line of JSON to a process and read one. It must end when its input does."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with ThreadPoolExecutor(1) as reader, subprocess.Popen(command, env=os.environ | env, **pipes) as process:
        try:
            yield (
                lambda message: print(json.dumps(message), file=process.stdin),
                lambda: json.loads(reader.submit(process.stdout.readline).result(WAIT_SECONDS)),
            )
            process.stdin.close()
            assert process.wait(WAIT_SECONDS) == 0
        finally:
            process.kill()


@contextmanager
def typescript_session(agent, arguments):
    with json_lines("node", TYPESCRIPT_CLIENT, AGENT, *arguments, env=agent.env) as (write, read):

        def call_tool(name, arguments):
            write({"name": name, "arguments": arguments})
            return read()

        yield Session(read()["tools"], call_tool)


CLIENTS = {"python": python_session, "typescript": typescript_session}
