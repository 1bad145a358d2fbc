"""The owner's commands, as run from a terminal that holds an account's key."""

import json
import os
import re
import subprocess
from dataclasses import dataclass

from .api import Api
from .processes import PURSER, WAIT_SECONDS


@dataclass(frozen=True)
class Owner:
    api: Api

    def start(self, *arguments, env=None, **options):
        settings = {"PURSER_URL": self.api.url, "PURSER_API_KEY": self.api.key}
        options = {"input": "", "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        env = os.environ | settings | (env or {})
        return subprocess.run([PURSER, *arguments], env=env, text=True, timeout=WAIT_SECONDS, **options)

    def run(self, *arguments, **options):
        result = self.start(*arguments, **options)
        assert result.returncode == 0, result.stderr
        return result

    def json(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options).stdout)

    def rows(self, *arguments):
        """The cells of each line that are not empty."""
        return [re.split(r"  +", line.strip()) for line in self.run(*arguments).stdout.splitlines()]

    def complaint(self, *arguments, **options):
        result = self.start(*arguments, **options)
        assert result.returncode in (1, 2), result
        assert not result.stdout
        return result.stderr

    def new_key(self, name, *flags):
        """A client that holds the new key."""
        return self.api.using(self.run("keys", "create", name, *flags).stdout.strip())
