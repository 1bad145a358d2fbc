"""Each package is built, installed outside the checkout with no registry, and runs the examples of its README."""

import os
import re
import shutil
import sys

import pytest

from support.api import micros
from support.chain_wallets import NEW_WALLET
from support.processes import ROOT, run

PRINTED = ["200 0.01", "spending_limit_exceeded", "4.9588"]
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
TSC = ROOT / "node_modules/.bin/tsc"


@pytest.fixture
def env(api):
    """A key like the one that the READMEs make."""
    owner = api.new_account("Owner")
    wallet = owner.post("/v1/wallets", NEW_WALLET)["id"]
    assert owner.send("POST", f"/v1/wallets/{wallet}/fund", {"amount": "5"}).is_success
    _, bot = owner.new_delegate(wallet_id=wallet, daily_amount_limit=micros(5), can_delegate=True)
    return {"PURSER_URL": bot.url, "PURSER_KEY": bot.key}


def examples_in(readme, language):
    return re.findall(rf"^```{language}\n(.*?)^```", readme.read_text(), re.DOTALL | re.MULTILINE)


def test_the_wheel(tmp_path, env):
    source, site = ROOT / "clients/python", tmp_path / "site"
    run(*PIP, "wheel", "--no-index", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, source)
    [wheel] = tmp_path.glob("*.whl")
    run(*PIP, "install", "--no-index", "--no-deps", "--target", site, wheel)
    assert (site / "purser/py.typed").exists()
    # What it says it needs is what this environment has, and so what was tested.
    run(*PIP, "install", "--no-index", "--dry-run", f"{wheel}[x402]")

    def printed_by(program):
        path = os.pathsep.join([os.environ["PYTHONPATH"], str(site)])
        return run(sys.executable, "-c", program, env=env | {"PYTHONPATH": path}, cwd=tmp_path).stdout.splitlines()

    first, session = examples_in(source / "README.md", "python")
    without_x402 = "import sys; sys.modules['x402'] = None\n"
    where = "import purser; print(purser.__path__[0])"
    assert printed_by(without_x402 + first + where) == [*PRINTED, str(site / "purser")]
    assert printed_by(without_x402 + session) == ["200 1.50"]


def test_the_npm_archive(tmp_path, env):
    source, project = ROOT / "clients/typescript", tmp_path / "project"
    npm = ("npm", "--offline", "--no-audit", "--no-fund", "--no-update-notifier", "--cache", tmp_path / "cache")
    shutil.rmtree(source / "types", ignore_errors=True)
    run(*npm, "pack", "--pack-destination", tmp_path, source, cwd=ROOT)
    [archive] = tmp_path.glob("*.tgz")
    project.mkdir()
    (project / "package.json").write_text('{"type": "module"}')
    run(*npm, "install", archive, cwd=project)

    def printed_by(program, *tsc_options):
        """Compiled as TypeScript, which checks the declarations in the archive."""
        (project / "example.ts").write_text(program)
        run(TSC, "--strict", "--module", "nodenext", "--target", "es2023", *tsc_options, "example.ts", cwd=project)
        return run("node", "example.js", env=env, cwd=project).stdout.splitlines()

    first, drop_in = examples_in(project / "node_modules/purser-client/README.md", "js")
    never_a_number = "// @ts-expect-error\nvoid (() => bot.hold(0.5, () => {}));"
    assert not (project / "node_modules/@x402").exists()
    assert printed_by(first + never_a_number) == PRINTED
    assert printed_by(drop_in + "const same: typeof fetch = buy;") == ["200 1.50"]
    (project / "node_modules/@x402").symlink_to(ROOT / "node_modules/@x402")
    official = 'import { createX402Client } from "purser-client/x402";\nconsole.log(typeof createX402Client);'
    assert printed_by(official, "--skipLibCheck") == ["function"]
