"""Every way of buying behind one face: the command, the MCP server, and two in each package."""

import base64
import os
import re
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from .agent import AGENT, Agent, code_of
from .package_buyers import running_buyer
from .processes import WAIT_SECONDS

WITH_ATTEMPT_IDS = ["command", "mcp", "python fetch", "typescript fetch"]
DROP_INS = ["python session", "typescript drop-in"]
WAYS = WITH_ATTEMPT_IDS + DROP_INS


@dataclass(frozen=True)
class Got:
    succeeded: bool
    goods: bytes
    told: str
    """All that the caller learns besides."""
    outcome: str | None
    """What it says of the payment: paid, pending or rejected."""


def outcome_in(report):
    says_paid, says_rejected = (
        bool(re.search(r"(Already p|P)aid \$", report)),
        bool(re.search("reject|turned down", report)),
    )
    if code_of(report) == "settlement_pending" and not says_rejected:
        return "pending"
    return "paid" if says_paid else "rejected" if says_rejected else None


def by_command(agent, flags, url, method=None, body=None, headers=None, attempt_id=None):
    options = [("-X", method), ("-d", body), ("--attempt-id", attempt_id)]
    options += [("-H", f"{name}: {value}") for name, value in (headers or {}).items()]
    command = [AGENT, "fetch", url, *flags, *(word for option in options if option[1] for word in option)]
    result = subprocess.run(command, capture_output=True, env=os.environ | agent.env, timeout=WAIT_SECONDS)
    report = result.stderr.decode()
    return Got(result.returncode == 0, result.stdout, report, outcome_in(report))


def by_tool(session, url, **arguments):
    result = session.call("fetch", url=url, **arguments)
    goods = result.file.read_bytes() if result.file else result.body.encode() if result.marked_body else b""
    return Got(not result.is_error, goods, result.report, outcome_in(result.report))


def by_package(package, call, url, **options):
    answer = package(call, url=url, **options)
    goods = base64.b64decode(answer.pop("goods", ""))
    return Got(200 <= answer.get("status", 0) < 300, goods, str(answer), answer.get("outcome"))


@contextmanager
def buying(way, bot, folder, allow_private=True):
    """Yields `buy(url, method=, body=, headers=, attempt_id=)`, which follows redirects and returns a Got."""
    agent, flags = Agent.of(bot), ["--allow-private"] if allow_private else []
    if way == "command":
        yield partial(by_command, agent, flags)
    elif way == "mcp":
        with agent.mcp("python", "--output-dir", str(folder), *flags) as session:
            yield partial(by_tool, session)
    else:
        with running_buyer(way.split()[0]) as package:
            package.using(bot, allow_private=allow_private)
            yield partial(by_package, package, "drop_in" if way in DROP_INS else "buy")
