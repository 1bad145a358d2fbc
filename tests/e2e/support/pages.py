"""Runs the commands on a page of the manual as they are written."""

import os
import re
import shlex
import sys
from contextlib import contextmanager

from .agent import AGENT
from .processes import PURSER, ROOT, Server, run, wait_for

FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)


def blocks_of(page):
    return FENCE.findall((ROOT / page).read_text())


def script_of(page):
    """All the commands but the blocks that build and install, for which `open_terminal` stands in."""
    commands = []
    for language, code in blocks_of(page):
        if language == "python":
            commands.append(f"{shlex.quote(sys.executable)} -c {shlex.quote(code)}")
        elif language == "sh" and not code.startswith(("cargo ", "pip ")):
            commands.append(code)
    return "\n".join(["exec 2>&1", *commands])


@contextmanager
def open_terminal(folder, binary=PURSER):
    """Runs a script beside a new `purser serve`, in its folder, and returns all that it prints."""
    with Server.purser("serve", binary=binary, cwd=folder) as stack:
        env = {
            "PURSER_URL": stack.url,
            "PURSER_API_KEY": wait_for(lambda: re.search(r"psr_test_\w+(?=\n)", stack.stdout), "the key").group(),
            "PATH": os.pathsep.join([str(binary.parent), str(AGENT.parent), os.environ["PATH"]]),
            "PYTHONPATH": os.pathsep.join([os.environ["PYTHONPATH"], str(ROOT / "clients/python/src")]),
        }
        # A story may end with a refusal, so its output is judged and not its status.
        yield lambda script: run("bash", "-c", f"{script}\ntrue", env=env, cwd=folder).stdout


def assert_page_prints_what_it_shows(terminal, page):
    shown = [line for language, text in blocks_of(page) if language == "text" for line in text.splitlines()]
    assert shown
    output = terminal(script_of(page))
    printed = iter(output.splitlines())
    for line in shown:
        pattern = ".*".join(map(re.escape, line.split("…")))
        assert any(re.fullmatch(pattern, each) for each in printed), f"no {line!r} in its place:\n{output}"
