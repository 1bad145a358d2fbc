"""Runs commands and servers. Every wait is bounded, and every server is stopped with all that it started."""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[3]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
PURSER = Path(os.environ.get("PURSER_BIN", TARGET / "debug/purser")).resolve()

WAIT_SECONDS = 120
BUILD_SECONDS = 1800
ADDRESS = re.compile(r"http://127\.0\.0\.1:\d+(?=\D)")


def run(*command, succeeds=True, env=None, cwd=None, timeout=WAIT_SECONDS):
    result = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        cwd=cwd,
        timeout=timeout,
    )
    assert (result.returncode == 0) == succeeds, f"exit {result.returncode}\n{result.stdout}\n{result.stderr}"
    return result


def operate(store, *arguments, succeeds=True):
    """Runs an operator's command on a `purser store`. Returns its JSON, or its complaint."""
    result = run(PURSER, *arguments, "--dynamodb-endpoint", store.url, "--mode", "test", "--json", succeeds=succeeds)
    return json.loads(result.stdout) if succeeds else result.stderr


def wait_for(probe, what, seconds=WAIT_SECONDS):
    deadline = time.monotonic() + seconds
    while not (found := probe()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Server:
    """A process that listens on loopback: on `port`, or else at the first address that it prints."""

    def __init__(self, *command, port=None, env=None, cwd=None):
        self._folder = tempfile.TemporaryDirectory()
        self._stdout, self._stderr = Path(self._folder.name, "stdout"), Path(self._folder.name, "stderr")
        with self._stdout.open("w") as stdout, self._stderr.open("w") as stderr:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                env=os.environ | (env or {}),
                cwd=cwd,
                start_new_session=True,
            )
        try:
            self.url = wait_for(lambda: self._address(port), f"{command[0]} to listen")
            self.port = int(self.url.rpartition(":")[2])
        except BaseException:
            self.stop()
            raise

    @classmethod
    def purser(cls, *arguments, binary=PURSER, **options):
        return cls(binary, *arguments, "--port", "0", **options)

    def _address(self, port):
        assert self.process.poll() is None, f"it ended early\n{self.stdout}\n{self.stderr}"
        if port:
            return is_listening(port) and f"http://127.0.0.1:{port}"
        return (printed := ADDRESS.search(self.stdout)) and printed.group()

    @property
    def stdout(self):
        return self._stdout.read_text()

    @property
    def stderr(self):
        return self._stderr.read_text()

    def end(self, signal_number):
        """Signals only the process itself, and returns its exit status."""
        self.process.send_signal(signal_number)
        return self.process.wait(WAIT_SECONDS)

    def stop(self):
        try:
            self.end(signal.SIGTERM)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self._folder.cleanup()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        if failure:
            print(self.stdout[-4000:], self.stderr[-8000:], sep="\n")
        self.stop()
