"""Runs the README's example and the local guides as they are written, and checks the manual's links and length."""

import json
import os
import re
import shlex
import sys

import pytest

from support.agent import AGENT, Agent, code_of, python_session
from support.processes import PURSER, ROOT, Server, run, wait_for

FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
STORIES = ["README.md", *(f"docs/guides/{name}.md" for name in ("buying-apis", "model-bills", "selling"))]
MANUAL = ["README.md", "docs/**/*.md"]
PAGES = [*MANUAL, "CHANGELOG.md", "clients/*/README.md", "functions/console/README.md"]
MANUAL_WORDS_MAX = 30_000


def blocks_of(page):
    return FENCE.findall((ROOT / page).read_text())


def script_of(page):
    """All the commands but the blocks that build and install, for which `terminal` stands in."""
    commands = []
    for language, code in blocks_of(page):
        if language == "python":
            commands.append(f"{shlex.quote(sys.executable)} -c {shlex.quote(code)}")
        elif language == "sh" and not code.startswith(("cargo ", "pip ")):
            commands.append(code)
    return "\n".join(["exec 2>&1", *commands])


@pytest.fixture
def terminal(tmp_path):
    """Runs a script beside a new `purser serve`, in its folder, and returns all that it prints."""
    with Server.purser("serve", cwd=tmp_path) as stack:
        env = {
            "PURSER_URL": stack.url,
            "PURSER_API_KEY": wait_for(lambda: re.search(r"psr_test_\w+(?=\n)", stack.stdout), "the key").group(),
            "PATH": os.pathsep.join([str(PURSER.parent), str(AGENT.parent), os.environ["PATH"]]),
            "PYTHONPATH": os.pathsep.join([os.environ["PYTHONPATH"], str(ROOT / "clients/python/src")]),
        }
        # A story may end with a refusal, so its output is judged and not its status.
        yield lambda script: run("bash", "-c", f"{script}\ntrue", env=env, cwd=tmp_path).stdout


@pytest.mark.parametrize("page", STORIES)
def test_a_page_prints_what_it_shows(terminal, page):
    shown = [line for language, text in blocks_of(page) if language == "text" for line in text.splitlines()]
    assert shown
    output = terminal(script_of(page))
    printed = iter(output.splitlines())
    for line in shown:
        pattern = ".*".join(map(re.escape, line.split("…")))
        assert any(re.fullmatch(pattern, each) for each in printed), f"no {line!r} in its place:\n{output}"


def test_the_readmes_mcp_entry_spends_the_same_budget(terminal):
    url, key = terminal(script_of("README.md") + "echo $PURSER_URL $PURSER_KEY").split()[-2:]
    [entry] = [json.loads(code)["mcpServers"]["purser"] for kind, code in blocks_of("README.md") if kind == "json"]
    agent = Agent(url, key)
    assert (entry["command"], entry["env"].keys()) == (AGENT.name, agent.env.keys())
    assert entry["args"] == ["mcp"]
    with python_session(agent, entry["args"]) as session:
        bought, refused = (session.call("fetch", url=f"{url}/_local/paywall?amount=10000") for _ in range(2))
    assert (bought.is_error, code_of(refused.report)) == (False, "spending_limit_exceeded")


def prose_of(path):
    return FENCE.sub("", path.read_text())


def anchors_of(path):
    headings = re.findall(r"^#+ (.*)", prose_of(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_between_pages_leads_somewhere():
    def leads_somewhere(page, link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors_of(target))

    pages = [page for pattern in PAGES for page in ROOT.glob(pattern)]
    links = [(page, link) for page in pages for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose_of(page))]
    assert links
    assert [link for link in links if not leads_somewhere(*link)] == []


def test_the_manual_is_short_enough_to_read_once():
    pages = [page for pattern in MANUAL for page in ROOT.glob(pattern)]
    assert sum(len(page.read_text().split()) for page in pages) <= MANUAL_WORDS_MAX
