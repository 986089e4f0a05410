import pytest

from tests.trackers.connected import Connected
from tests.trackers.servers import SERVERS


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


@pytest.fixture(params=SERVERS, ids=lambda make: make.__name__)
def server(request):
    with request.param() as server:
        yield server


@pytest.fixture
def project(context, server):
    return Connected(context, server)
