"""`purser wallet export` with no table, against a stand-in for KMS."""

import os
import pty
import subprocess

import pytest

from support.deployed import CHAIN_KEY_ID, Aws
from support.processes import PURSER, WAIT_SECONDS

WALLET = "wal_0123456789abcdef01234567"


@pytest.mark.parametrize(("typed", "is_printed"), [(None, True), ("Yes\n", True), ("n\n", False), ("\n", False)])
def test_it_warns_that_nothing_is_closed_and_at_a_terminal_asks_first(tmp_path, typed, is_printed):
    keyboard, terminal = pty.openpty()
    with Aws("") as aws, open(keyboard, "w") as keys, open(terminal) as screen:
        print(typed or "", end="", file=keys, flush=True)
        result = subprocess.run(
            [PURSER, "wallet", "export", "--wallet", WALLET, "--kms-key", CHAIN_KEY_ID],
            stdin=screen if typed else subprocess.DEVNULL,
            env=os.environ | {"AWS_ENDPOINT_URL_KMS": f"http://{aws.host}"},
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=WAIT_SECONDS,
        )
        key = aws.mac(f"purser.chain-wallet.v1:{WALLET}:0".encode()).hex()
    assert (key in result.stdout, result.returncode == 0) == (is_printed, is_printed), result.stderr
    assert "NOT closed" in result.stderr
