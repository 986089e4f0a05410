"""Where a token may go. These tests only store settings: no tracker is called."""

import gzip
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from app.errors import InvalidInputError
from app.schemas.trackers import TrackerChange
from app.services.projects import administration
from app.services.trackers.configuration import put_tracker
from app.services.trackers.sources import callable_source
from app.store import trackers
from tests.compatibility.record import RELEASES
from tests.world import open_context


@pytest.fixture
def put(context):
    installation = context.installation.model_copy(update={"tracker_hosts": None})
    context = replace(context, installation=installation)
    administration.put_project(context, "shop", {})

    def put(**settings):
        return put_tracker(context, "shop", TrackerChange(**settings))

    put.context = context
    return put


@pytest.mark.parametrize(
    ("kind", "given", "called"),
    [
        ("github", "http://github.com", "https://api.github.com"),
        ("github", "HTTP://WWW.GitHub.com:80/", "https://api.github.com"),
        ("github", "http://api.github.com", "https://api.github.com"),
        ("github", "http://acme.ghe.com", "https://api.acme.ghe.com"),
        ("github", "https://api.acme.ghe.com", "https://api.acme.ghe.com"),
        ("gitlab", "http://gitlab.com", "https://gitlab.com"),
        ("jira", "http://acme.atlassian.net", "https://acme.atlassian.net"),
        ("jira", "http://api.atlassian.com/ex/jira/1", "https://api.atlassian.com/ex/jira/1"),
        ("jira", "http://gitlab.com", "https://gitlab.com"),
        ("bugzilla", "http://bugzilla.mozilla.org", "https://bugzilla.mozilla.org"),
        ("gitlab", "http://localhost:8080", "http://localhost:8080"),
        ("gitlab", "http://127.0.0.2", "http://127.0.0.2"),
        ("gitlab", "http://[::1]:81", "http://[::1]:81"),
    ],
)
def test_a_public_host_is_called_over_https_and_loopback_as_given(put, kind, given, called):
    assert put(kind=kind, url=given, token="t").url == called
    assert put(url=given, allow_http=True).url == called


@pytest.mark.parametrize("host", ["git.example", "127.0.0.1.example", "gitlab.com.example"])
def test_any_other_host_takes_the_setting_that_the_error_names(put, host):
    with pytest.raises(InvalidInputError, match="allow_http"):
        put(kind="gitlab", url=f"http://{host}", token="t")
    put(kind="gitlab", url=f"http://{host}")
    with pytest.raises(InvalidInputError, match="allow_http"):
        put(token="t")

    assert put(token="t", allow_http=True).has_token
    assert put(token="another").allow_http
    with pytest.raises(InvalidInputError, match="allow_http"):
        put(url="http://elsewhere.example", token="t")


def test_a_public_host_that_an_earlier_release_stored_is_called_over_https(put):
    put(kind="github", repository="acme/shop", token="t")
    with put.context.database.transaction() as session:
        trackers.every(session)[0].url = "http://github.com"

    with put.context.database.reading() as session:
        source = callable_source(put.context, trackers.every(session)[0])

    assert source.url == put(sync_minutes=5).url == "https://api.github.com"


def test_a_tracker_that_was_connected_over_plain_http_keeps_working(tmp_path, clock):
    file = tmp_path / "released.db"
    file.write_bytes(gzip.decompress((RELEASES / "0.1.0/backup.gz").read_bytes()))
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("UPDATE trackers SET url = 'http://git.example'")
    context = open_context(f"sqlite:///{file}", clock, tmp_path)

    with closing(context.database):
        assert put_tracker(context, "shop", TrackerChange(token="t")).allow_http
