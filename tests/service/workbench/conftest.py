import pytest

from tests.support.browser import browser, page  # noqa: F401
from tests.support.servers import serving
from tests.support.workbench import Workbench


@pytest.fixture(scope="session")
def server():
    with serving() as running:
        yield running


@pytest.fixture
def service(server):
    with server.client() as client:
        yield client


@pytest.fixture
def bench(page, server):  # noqa: F811
    opened = Workbench(page, server.url)
    opened.wait()
    return opened
