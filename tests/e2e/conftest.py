"""Keeps the run on loopback, and starts the stack that most tests share. Each test makes its own accounts."""

import os
import runpy
import tarfile
import tempfile
import time
from pathlib import Path

import pytest

from support.api import Api
from support.chain import running_chain
from support.chain_wallets import ChainWallet
from support.processes import BUILD_SECONDS, ROOT, WAIT_SECONDS, Server, run
from support.sellers import running_seller

LOOPBACK_GUARD = Path(__file__).parent / "loopback"
HOUR_SECONDS = 3_600


def pytest_sessionstart(session):
    runpy.run_path(str(LOOPBACK_GUARD / "sitecustomize.py"))
    os.environ.update(
        PYTHONPATH=str(LOOPBACK_GUARD),
        NO_PROXY="127.0.0.1,localhost",
        AWS_ACCESS_KEY_ID="local",
        AWS_SECRET_ACCESS_KEY="local",
        AWS_REGION="us-east-1",
        AWS_ENDPOINT_URL="http://127.0.0.1:1",
        AWS_EC2_METADATA_DISABLED="true",
    )

    # Not a fixture: collecting the tests imports payments-py, which reads its host then, and fetches /openapi.json.
    data = tempfile.TemporaryDirectory()
    session.config.add_cleanup(data.cleanup)
    stack = Server.purser("serve", "--data", data.name)
    session.config.add_cleanup(stack.stop)
    os.environ.update(PURSER_URL=stack.url, NVM_BACKEND_URL=stack.url)


@pytest.fixture(autouse=True)
def _clear_of_the_hours_turn():
    """Limits start again on the hour, which must not fall inside a test."""
    if (seconds_left := -time.time() % HOUR_SECONDS) < WAIT_SECONDS:
        time.sleep(seconds_left)


@pytest.fixture(scope="session")
def archive():
    """The release archive that PURSER_ARCHIVE names, or else a new one."""
    return Path(os.environ.get("PURSER_ARCHIVE") or run(ROOT / "scripts/release", timeout=BUILD_SECONDS).stdout.strip())


@pytest.fixture(scope="module")
def unpacked(archive, tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    with tarfile.open(archive) as opened:
        opened.extractall(folder, filter="data")
    [top] = folder.iterdir()
    assert archive.name == f"{top.name}.tar.gz"
    return top


@pytest.fixture
def store(tmp_path):
    with Server.purser("store", "--data", tmp_path / "store") as server:
        yield server


@pytest.fixture(scope="session")
def api():
    return Api(os.environ["PURSER_URL"])


@pytest.fixture
def buyer(api):
    return api.new_account("Buyer", dollars=100)


@pytest.fixture
def seller(api):
    return api.new_account("Seller")


@pytest.fixture(scope="session")
def chain():
    with running_chain() as started:
        yield started


@pytest.fixture(scope="session")
def python_seller(chain):
    with running_seller("python", chain) as started:
        yield started


@pytest.fixture(scope="session")
def typescript_seller(chain):
    with running_seller("typescript", chain) as started:
        yield started


@pytest.fixture(params=["python", "typescript"])
def x402_seller(request):
    return request.getfixturevalue(f"{request.param}_seller")


@pytest.fixture(scope="session")
def chain_api(chain, tmp_path_factory):
    """A second stack, whose node is the test chain."""
    with Server.purser("serve", "--data", tmp_path_factory.mktemp("data"), "--rpc", chain.url) as server:
        yield Api(server.url)


@pytest.fixture
def chain_wallet(chain_api, chain):
    return ChainWallet.open(chain_api, chain, dollars=5)
