"""One fake provider for all of these tests. Each test has its own key there, and its own account at Purser."""

import pytest

from support.models.gateway import Gateway
from support.models.provider import Provider
from support.models.sdks import python_sdk, typescript_sdk
from support.models.styles import STYLES


@pytest.fixture(scope="session")
def provider():
    with Provider() as started:
        yield started


@pytest.fixture
def customer(provider):
    opened = provider.new_customer()
    yield opened
    opened.may_go_on.set()


@pytest.fixture
def gateway(api, provider, customer):
    return Gateway(api.new_account("Owner"), provider, customer.key)


@pytest.fixture(scope="session", params=["python", "typescript"])
def sdk(request):
    if request.param == "python":
        yield python_sdk
    else:
        with typescript_sdk() as call:
            yield call


@pytest.fixture(params=STYLES)
def style(request):
    return STYLES[request.param]
