import pytest

from support.owner import Owner


@pytest.fixture
def owner(buyer):
    return Owner(buyer)
