import shutil

import pytest

from tests.trackers.connected import Connected
from tests.trackers.servers import SERVERS
from tests.world import Clock, open_context


@pytest.fixture(scope="session")
def migrated_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("migrated")
    open_context(f"sqlite:///{folder / 'empty.db'}", Clock(), folder).database.close()
    return folder / "empty.db"


@pytest.fixture
def database_url(migrated_file, tmp_path):
    return f"sqlite:///{shutil.copy(migrated_file, tmp_path)}"


@pytest.fixture(params=SERVERS, ids=lambda make: make.__name__)
def server(request):
    with request.param() as server:
        yield server


@pytest.fixture
def project(context, server):
    return Connected(context, server)
