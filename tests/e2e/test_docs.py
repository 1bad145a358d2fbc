"""Runs the README's example and the local guides as they are written, and checks the manual's links and length."""

import json
import re

import pytest

from support.agent import AGENT, Agent, code_of, python_session
from support.pages import FENCE, assert_page_prints_what_it_shows, blocks_of, open_terminal, script_of
from support.processes import ROOT

STORIES = ["README.md", *(f"docs/guides/{name}.md" for name in ("buying-apis", "model-bills", "selling"))]
MANUAL = ["README.md", "docs/**/*.md"]
PAGES = [*MANUAL, "CHANGELOG.md", "clients/*/README.md", "functions/console/README.md"]
MANUAL_WORDS_MAX = 30_000


@pytest.fixture
def terminal(tmp_path):
    with open_terminal(tmp_path) as opened:
        yield opened


@pytest.mark.parametrize("page", STORIES)
def test_a_page_prints_what_it_shows(terminal, page):
    assert_page_prints_what_it_shows(terminal, page)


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
