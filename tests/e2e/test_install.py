"""Purser away from its checkout: from the release archive, and from `cargo install --git`."""

import stat
import tomllib
import zipfile
from pathlib import Path

import pytest

from support.agent import readme_story
from support.api import Api
from support.pages import assert_page_prints_what_it_shows, open_terminal
from support.processes import BUILD_SECONDS, ROOT, TARGET, Server, run
from support.stories import console_story, delegate_key_story, demo_story
from support.template import TEMPLATE, load, resources_of

pytestmark = pytest.mark.cargo

FUNCTION, PACKAGE, MEGABYTE = "AWS::Serverless::Function", "functions/bootstrap.zip", 10**6


def assert_it_runs(binary, empty_folder):
    demo_story(binary, empty_folder)
    with open_terminal(empty_folder, binary) as terminal:
        assert_page_prints_what_it_shows(terminal, "README.md")
    with Server.purser("serve", binary=binary, cwd=empty_folder) as server:
        api = Api(server.url)
        delegate_key_story(api.new_account("Buyer", dollars=100), api.new_account("Seller"))
        console_story(api)


def test_the_archives_command_runs(unpacked, tmp_path):
    assert_it_runs(unpacked / "purser", tmp_path)


def test_the_archives_agent_runs(unpacked, api, tmp_path):
    readme_story(unpacked / "purser-agent", api, tmp_path)


def test_the_archive_holds_every_function_in_one_package(unpacked):
    packaged, source = resources_of(FUNCTION, load(unpacked / "template.yaml")), resources_of(FUNCTION, TEMPLATE)
    assert packaged.keys() == source.keys()
    for name, function in packaged.items():
        assert "Metadata" not in function, "SAM would try to build it"
        assert function["Properties"]["Handler"] == source[name]["Metadata"]["BuildProperties"]["Binary"]
        assert function["Properties"]["CodeUri"] == PACKAGE
    with zipfile.ZipFile(unpacked / PACKAGE) as package:
        [entry] = package.infolist()
        assert (entry.filename, package.open(entry).read(4)) == ("bootstrap", b"\x7fELF")
    assert entry.external_attr >> 16 & stat.S_IXOTH, "Lambda runs it as another user"
    run("cfn-lint", "template.yaml", cwd=unpacked)


def test_the_archive_and_a_deployments_upload_are_small(archive, unpacked):
    assert archive.stat().st_size < 60 * MEGABYTE
    assert sum((unpacked / name).stat().st_size for name in (PACKAGE, "template.yaml")) < 20 * MEGABYTE


@pytest.mark.parametrize(
    ("variables", "complaint"),
    [
        ({"_HANDLER": "bootstrap"}, "Handler names none"),
        ({"_HANDLER": "gateway", "PURSER_MODE": "live", "PURSER_ALLOW_LOOPBACK": "true"}, "only for test mode"),
    ],
)
def test_the_package_says_why_it_will_not_start(unpacked, tmp_path, variables, complaint):
    binary = Path(zipfile.ZipFile(unpacked / PACKAGE).extract("bootstrap", tmp_path))
    binary.chmod(0o755)
    assert complaint in run(binary, env=variables | {"PURSER_TABLE": "purser"}, succeeds=False).stdout


def installed_from_git(package, root):
    """Cargo reuses what the checkout has built, its own crates included: only a clean checkout tests the commit."""
    settings = tomllib.loads((ROOT / ".cargo/config.toml").read_text())["env"]
    commit = run("git", "rev-parse", "HEAD", cwd=ROOT).stdout.strip()
    install = ["cargo", "install", "--git", ROOT.as_uri(), "--rev", commit, package, "--locked", "--root", root]
    # Not --target-dir, from which cargo would move away the binary that the other tests run.
    env = settings | {"CARGO_BUILD_BUILD_DIR": str(TARGET), "CARGO_TARGET_DIR": str(root / "target")}
    run(*install, "--debug", env=env, cwd=root, timeout=BUILD_SECONDS)
    assert [binary.name for binary in (root / "bin").iterdir()] == [package]
    return root / "bin" / package


def test_cargo_install_from_git(tmp_path_factory, tmp_path):
    assert_it_runs(installed_from_git("purser", tmp_path_factory.mktemp("installed")), tmp_path)


def test_cargo_install_of_the_agent_from_git(api, tmp_path_factory, tmp_path):
    readme_story(installed_from_git("purser-agent", tmp_path_factory.mktemp("installed")), api, tmp_path)


def test_the_agent_is_built_without_the_aws_sdk():
    tree = run("cargo", "tree", "--locked", "--package", "purser-agent", "--prefix", "none", cwd=ROOT).stdout
    crates = {line.split()[0] for line in tree.splitlines()}
    # aws-lc is the cryptography under TLS.
    assert {crate for crate in crates if crate.startswith(("aws", "lambda"))} == {"aws-lc-rs", "aws-lc-sys"}
