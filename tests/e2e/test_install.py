"""Purser away from its checkout: from the release archive, and from `cargo install --git`."""

import os
import stat
import tarfile
import tomllib
import zipfile

import pytest
import yaml

from support.agent import readme_story
from support.api import Api
from support.processes import BUILD_SECONDS, ROOT, TARGET, Server, run
from support.stories import console_story, delegate_key_story, demo_story

pytestmark = pytest.mark.cargo


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    """The archive that PURSER_ARCHIVE names, or else a new one."""
    archive = os.environ.get("PURSER_ARCHIVE") or run(ROOT / "scripts/release", timeout=BUILD_SECONDS).stdout.strip()
    folder = tmp_path_factory.mktemp("archive")
    with tarfile.open(archive) as opened:
        opened.extractall(folder, filter="data")
    [top] = folder.iterdir()
    assert archive.endswith(f"/{top.name}.tar.gz")
    return top


def assert_it_runs(binary, empty_folder):
    demo_story(binary, empty_folder)
    with Server.purser("serve", binary=binary, cwd=empty_folder) as server:
        api = Api(server.url)
        delegate_key_story(api.new_account("Buyer", dollars=100), api.new_account("Seller"))
        console_story(api)


def functions_of(template):
    resources = yaml.load(template.read_text(), yaml.BaseLoader)["Resources"]
    return {name: resource for name, resource in resources.items() if resource["Type"] == "AWS::Serverless::Function"}


def test_the_archives_command_runs(unpacked, tmp_path):
    assert_it_runs(unpacked / "purser", tmp_path)


def test_the_archives_agent_runs(unpacked, api, tmp_path):
    readme_story(unpacked / "purser-agent", api, tmp_path)


def test_the_archive_holds_every_function_ready_to_deploy(unpacked):
    packaged, source = functions_of(unpacked / "template.yaml"), functions_of(ROOT / "template.yaml")
    assert packaged.keys() == source.keys()

    checksums = set()
    for name, function in packaged.items():
        assert "Metadata" not in function, "SAM would try to build it"
        binary = source[name]["Metadata"]["BuildProperties"]["Binary"]
        assert function["Properties"]["CodeUri"] == f"functions/{binary}/bootstrap.zip"
        with zipfile.ZipFile(unpacked / function["Properties"]["CodeUri"]) as package:
            [entry] = package.infolist()
            assert (entry.filename, package.open(entry).read(4)) == ("bootstrap", b"\x7fELF")
        assert entry.external_attr >> 16 & stat.S_IXOTH, "Lambda runs it as another user"
        checksums.add(entry.CRC)
    assert len(checksums) == len(packaged)
    run("cfn-lint", "template.yaml", cwd=unpacked)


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
