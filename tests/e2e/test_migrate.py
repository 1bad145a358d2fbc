"""`purser migrate`, and the local stack's own migration, on the committed dump of format 1."""

import json

import pytest

from support.api import HTTP, Api, micros
from support.processes import PURSER, ROOT, Server, operate, run, wait_for

NAMES, *ITEMS = map(json.loads, (ROOT / "tests/tests/it/formats/1.jsonl").read_text().splitlines())
FORMAT_KEY = {"pk": {"S": "format"}, "sk": {"S": "-"}}
FUNDING = next(item for item in ITEMS if item["pk"]["S"] == "funding#txn_375e80e0130b9f470994864a")
DAMAGED_FUNDING = FUNDING | {"amount": {"S": "x"}}
# The emulator wants a signature's form, and checks no more.
SIGNED = {
    "Authorization": "AWS4-HMAC-SHA256 Credential=local/20270101/us-east-1/dynamodb/aws4_request, "
    "SignedHeaders=host, Signature=0",
    "X-Amz-Date": "20270101T000000Z",
    "Content-Type": "application/x-amz-json-1.0",
}


def call(store, operation, **request):
    headers = SIGNED | {"X-Amz-Target": f"DynamoDB_20120810.{operation}"}
    reply = HTTP.post(store.url, json={"TableName": "purser", **request}, headers=headers)
    assert reply.status_code == 200, reply.text
    return reply.json()


def contents(store):
    page = call(store, "Scan")
    assert "LastEvaluatedKey" not in page
    return {(item["pk"]["S"], item["sk"]["S"]): item for item in page["Items"]}


def format_item(store):
    return call(store, "GetItem", Key=FORMAT_KEY)["Item"]


def load_format_1(store):
    for item in contents(store).values():
        call(store, "DeleteItem", Key={name: item[name] for name in FORMAT_KEY})
    for item in ITEMS:
        call(store, "PutItem", Item=item)


@pytest.fixture
def old_table(store):
    load_format_1(store)
    return store


@pytest.fixture
def old_folder(tmp_path):
    with Server.purser("store", "--data", tmp_path) as store:
        load_format_1(store)
    return tmp_path


def owner_at(server):
    api = Api(server.url)
    api.post("/_local/clock", {"now": NAMES["now"]}, status=200)
    return api.using(NAMES["owner_key"])


def assert_pays_and_names_makers(owner):
    quote = owner.using(NAMES["seller_key"]).post("/v1/quote", {"quote_amount": micros(1)})
    owner.using(NAMES["bot_key"]).settle(quote["quote_token"])
    assert owner.get(f"/v1/wallets/{NAMES['wallet']}/balance")["available"] == "84.00"
    assert owner.get(f"/v1/delegates/{NAMES['parent']}")["created_by_key_id"] == owner.get("/v1/account")["key_id"]


def test_migrate_says_what_it_did_and_a_repeat_does_nothing(old_table):
    first = run(PURSER, "migrate", "--no-wait", "--dynamodb-endpoint", old_table.url)
    assert dict(line.split() for line in first.stdout.splitlines()) == {"previousFormat": "1", "format": "3"}
    assert first.stderr.splitlines()[:2] == [
        "The service is paused. Waiting 0 s for the last function to stop",
        "Converting the items",
    ]
    migrated = contents(old_table)

    repeat = run(PURSER, "migrate", "--json", "--dynamodb-endpoint", old_table.url)
    assert (json.loads(repeat.stdout), repeat.stderr) == ({"previousFormat": 3, "format": 3}, "")
    assert contents(old_table) == migrated
    run(PURSER, "audit", "--dynamodb-endpoint", old_table.url)


def test_a_service_on_a_shared_table_leaves_it_alone_and_takes_up_the_migration_at_once(old_table):
    with Server.purser("serve", "--dynamodb-endpoint", old_table.url) as server:
        owner = owner_at(server)
        refusal = owner.send("GET", "/v1/wallets").json()["error"]
        assert refusal["code"] == "UNAVAILABLE"
        assert "`purser migrate`" in refusal["message"]
        assert format_item(old_table)["version"] == {"N": "1"}

        operate(old_table, "migrate", "--no-wait")
        assert_pays_and_names_makers(owner)


def test_migrate_waits_for_older_releases_and_resumes_when_it_is_cut_off(old_table):
    # `Server` only because it runs a command in the background: the store's port is already open.
    with Server(PURSER, "migrate", "--dynamodb-endpoint", old_table.url, port=old_table.port) as migration:
        assert "Waiting 115 s" in wait_for(lambda: migration.stderr.endswith("\n") and migration.stderr, "its wait")
    assert format_item(old_table)["is_migrating"] == {"BOOL": True}
    assert operate(old_table, "migrate", "--no-wait") == {"previousFormat": 1, "format": 3}


def test_an_unreadable_item_is_named_and_is_filled_in_once_it_is_mended(old_table):
    migrate = (PURSER, "migrate", "--no-wait", "--dynamodb-endpoint", old_table.url)
    call(old_table, "PutItem", Item=DAMAGED_FUNDING)
    complaint = run(*migrate).stderr
    assert FUNDING["pk"]["S"] in complaint
    assert "`purser migrate --refill`" in complaint

    call(old_table, "PutItem", Item=FUNDING)
    with Server.purser("serve", "--dynamodb-endpoint", old_table.url) as server:
        owner, statement = owner_at(server), f"/v1/wallets/{NAMES['wallet']}/transactions?limit=100"
        before = owner.get(statement)["data"]
        assert run(*migrate, "--refill").stderr == ""
        assert [row["id"] for row in owner.get(statement)["data"] if row not in before] == [FUNDING["id"]["S"]]
    run(PURSER, "audit", "--dynamodb-endpoint", old_table.url)


def test_serve_names_an_item_that_it_could_not_migrate(old_folder):
    with Server.purser("store", "--data", old_folder) as store:
        call(store, "PutItem", Item=DAMAGED_FUNDING)
    with Server.purser("serve", "--data", old_folder) as server:
        assert FUNDING["pk"]["S"] in server.stderr


def test_migrate_does_not_wait_on_a_data_folder(old_folder):
    result = run(PURSER, "migrate", "--json", "--data", old_folder)
    assert json.loads(result.stdout) == {"previousFormat": 1, "format": 3}
    assert "Waiting 0 s" in result.stderr


def test_serve_migrates_its_own_folder_once(old_folder):
    with Server.purser("serve", "--data", old_folder) as server:
        assert f"The data in {old_folder} was migrated to format 3." in server.stdout
        owner = owner_at(server)
        assert_pays_and_names_makers(owner)
    with Server.purser("serve", "--data", old_folder) as server:
        assert "migrated" not in server.stdout
    run(PURSER, "audit", "--data", old_folder)


def test_a_later_releases_table_is_refused_and_left_as_it_is(old_table, tmp_path):
    call(old_table, "PutItem", Item=format_item(old_table) | {"version": {"N": "4"}})
    cause = "format version 4, which is newer than this release's 3"
    before = contents(old_table)
    for table in (["--dynamodb-endpoint", old_table.url], ["--data", tmp_path / "store"]):
        for command in (["migrate", "--no-wait"], ["audit"], ["serve", "--port", "0"]):
            assert f"{cause}: upgrade Purser" in run(PURSER, *command, *table, succeeds=False).stderr
    assert contents(old_table) == before
