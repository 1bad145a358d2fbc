"""A local stack's data folder: it stops growing but for the books, and any copy of it can be audited."""

import json
import shutil
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from support.api import Account, Api, micros
from support.processes import PURSER, Server, run


def rows(data: Path, query: str) -> list[str]:
    with closing(sqlite3.connect(data / "purser.sqlite")) as database:
        return [row[0] for row in database.execute(query)]


def kinds_with_a_ttl(data: Path) -> set[str]:
    items = map(json.loads, rows(data, "SELECT item_json FROM purser"))
    return {item["pk"]["S"].partition("#")[0] for item in items if "ttl" in item}


def trade(api: Api) -> Account:
    buyer, seller = api.new_account("Buyer", dollars=100), api.new_account("Seller")
    _, bot = buyer.new_delegate(daily_amount_limit=micros(5))
    bot.settle(seller.quote(1))
    bot.post("/v1/holds", {"amount": "1", "payment_attempt_id": "left open"})
    return buyer


def sweep_at(api: Api, day: str) -> None:
    api.post("/_local/clock", {"now": f"{day}T12:00:00Z"}, 200)
    api.post("/_local/sweep", status=200)


def audit(data: Path) -> dict[str, object]:
    report: dict[str, object] = json.loads(run(PURSER, "audit", "--data", data, "--json").stdout)
    return report


@pytest.mark.parametrize("year", [2001, 2101])
def test_what_is_past_its_ttl_on_the_stacks_clock_is_discarded(tmp_path: Path, year: int) -> None:
    with Server.purser("serve", "--data", tmp_path) as server:
        api = Api(server.url)
        sweep_at(api, f"{year}-01-01")
        buyer = trade(api)
        sweep_at(api, f"{year}-01-01")
        assert {"attempt", "day"} <= kinds_with_a_ttl(tmp_path)

        sweep_at(api, f"{year + 2}-01-01")
        assert not {"attempt", "day"} & kinds_with_a_ttl(tmp_path)
        assert buyer.balance() == "99.00"
        assert audit(tmp_path)["payments"] == 1


def test_the_stream_is_trimmed_once_it_has_been_read(tmp_path: Path) -> None:
    with Server.purser("serve", "--data", tmp_path) as server:
        api = Api(server.url)
        for _ in range(3):
            trade(api)
            api.post("/_local/sweep", status=200)
            assert len(rows(tmp_path, "SELECT id FROM _stream_records")) <= 5


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL], ids=lambda ending: ending.name)
def test_a_read_only_copy_is_audited_and_left_as_it_was(tmp_path: Path, ending: signal.Signals) -> None:
    with Server.purser("serve", "--data", tmp_path / "data") as server:
        trade(Api(server.url))
        server.end(ending)
    copy = shutil.copytree(tmp_path / "data", tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm"))
    before = {file: file.read_bytes() for file in copy.iterdir()}
    for path in [*before, copy]:
        path.chmod(0o500 if path.is_dir() else 0o400)
    changed_at = copy.stat().st_mtime_ns

    assert audit(copy)["payments"] == 1
    # Permissions do not bind root, so this shows that none was needed.
    assert {file: file.read_bytes() for file in copy.iterdir()} == before
    assert copy.stat().st_mtime_ns == changed_at
