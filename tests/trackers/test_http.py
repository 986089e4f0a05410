import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.errors import TrackerError
from app.trackers.http import Client, Patience, RefusedError, UnavailableError
from tests.trackers.servers import GitHub
from tests.trackers.servers.base import Fault


@pytest.fixture
def server():
    with GitHub() as server:
        yield server


def client_of(server, waits, **patience):
    return Client(server.url, "", Patience(sleep=waits.append, **patience))


def test_a_silent_tracker_is_given_up_on_after_a_bounded_number_of_tries(server):
    released, waits = threading.Event(), []
    server.before_call = lambda call: released.wait()

    with pytest.raises(UnavailableError, match="did not answer in time"):
        client_of(server, waits, timeout=0.05, attempts=3).get("/")
    released.set()

    assert waits == [0.5, 1]


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ({"Retry-After": "Mon, 02 Mar 2026 08:02:00 GMT"}, 120),
        ({"X-RateLimit-Remaining": 0, "X-RateLimit-Reset": "2026-03-02T08:01Z"}, 61),
        ({"Retry-After": "soon"}, 60),
    ],
)
def test_a_wait_is_counted_by_the_trackers_own_clock(server, headers, seconds):
    server.faults, waits = [Fault((429, {}, headers)), Fault((200, {}))], []

    client_of(server, waits).get("/")

    assert waits == [seconds]


def test_a_wait_beyond_patience_is_reported_and_not_taken(server):
    server.faults, waits = [Fault((429, {}, {"Retry-After": 86_400}))], []

    with pytest.raises(UnavailableError, match="Try again in 1440 min"):
        client_of(server, waits).get("/")
    assert waits == []


def test_closing_ends_the_wait_of_another_thread(server):
    server.faults, waiting = [Fault((429, {}, {"Retry-After": 3000}))], threading.Event()
    client = Client(server.url, "", Patience(on_wait=lambda reason: waiting.set()))

    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(client.get, "/")
        waiting.wait()
        client.close()

    assert call.exception() and len(server.calls) == 1


def test_a_missing_permission_is_not_taken_for_a_rate_limit(server):
    server.faults = [Fault((403, {"message": "Not accessible"}, {"x-ratelimit-remaining": 4000}))]

    with pytest.raises(RefusedError, match=r"Not accessible\. Check the token's permissions"):
        client_of(server, []).get("/")


def test_a_redirect_keeps_a_read_or_a_write_whole_or_is_refused(server):
    client = client_of(server, [])
    server.faults = [Fault((307, None, {"Location": "/new"})), Fault((200, {}))]
    client.write("PUT", "/old", {"a": 1})
    assert (server.calls[1].method, server.calls[1].path, server.calls[1].body) == (
        "PUT",
        "/new",
        {"a": 1},
    )

    server.faults = [Fault((302, None, {"Location": "/sign-in"}), times=99)]
    with pytest.raises(RefusedError, match="302"):
        client.write("PUT", "/old", {})
    with pytest.raises(TrackerError, match="in a circle"):
        client.get("/old")
