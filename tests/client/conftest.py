import pytest

from ratingshift_client import Client
from tests.support.servers import serving


@pytest.fixture(scope="session")
def url():
    with serving() as server:
        yield server.url


@pytest.fixture
def client(url):
    with Client(url, trust_env=False) as client:
        yield client
