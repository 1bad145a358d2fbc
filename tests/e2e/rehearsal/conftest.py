import pytest

from support.ministack import running_ministack


@pytest.fixture(scope="session")
def aws(tmp_path_factory):
    with running_ministack(tmp_path_factory.mktemp("ministack")) as started:
        yield started
