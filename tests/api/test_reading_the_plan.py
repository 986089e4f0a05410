import pytest

from app.schemas.access import TokenRequest
from app.services.access import tokens
from app.services.trackers.applying import apply_pending
from benchmarks.today_page import counting_queries
from tests.installation import add_tracker, deliver
from tests.world import PROJECT, add_project, report

SHOP = f"/api/v1/projects/{PROJECT}"
PLAN = f"{SHOP}/recommendations"
LATER = "2026-03-02T08:00:00Z"


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


@pytest.fixture
def first(context, client):
    """The first reply that the project ever gives, which offers bug 1 to Ana."""
    add_project(context)
    add_tracker(context)
    deliver(context, 1)
    apply_pending(context)
    reply = client.get(PLAN)
    assert client.get(PLAN).content == reply.content
    return reply


def again(client, reply):
    return client.get(PLAN, headers={"If-None-Match": f'"other", W/{reply.headers["etag"]}'})


def test_a_new_project_gets_an_empty_plan_and_then_one_that_can_be_answered(context, client, clock):
    clock.advance(hours=-8)
    client.put(SHOP, json={})
    assert client.get(PLAN).json()["recommendations"] == []
    add_project(context, trained=False)
    report(context, "B-1")
    [offer] = client.get(PLAN).json()["recommendations"]
    assert client.post(f"{PLAN}/{offer['id']}/accept").json()["assigned_to"] == "ana"


def test_on_a_later_day_there_is_no_plan_until_it_is_made(first, client, clock):
    clock.advance(days=1)
    assert again(client, first).status_code == 404


def test_an_unchanged_plan_is_not_read_or_sent_again(context, first, client):
    with counting_queries(context) as queries:
        reply = again(client, first)
    assert (reply.status_code, reply.content) == (304, b"")
    assert not [query for query in queries if "recommendations" in query]
    report(context, "B-2")
    assert again(client, first).status_code == 304


@pytest.mark.parametrize(
    "change",
    [
        lambda context, client: deliver(context, 1, title="Renamed", updated_at=LATER),
        lambda context, client: deliver(context, 1, state="closed", updated_at=LATER),
        lambda context, client: client.post(f"{PLAN}/1/decline"),
        lambda context, client: client.post(f"{PLAN}/accept", json={"min_fit": 0}),
        lambda context, client: client.delete(f"{SHOP}/bugs/1"),
        lambda context, client: client.put(f"{SHOP}/developers/ana", json={"active": False}),
        lambda context, client: client.post("/api/v1/admin/erasures", json={"accounts": ["ana"]}),
    ],
    ids=["renamed", "closed", "declined", "accepted", "deleted", "team", "erased"],
)
def test_any_change_that_shows_in_the_plan_is_sent(context, first, client, change):
    change(context, client)
    apply_pending(context)
    reply = again(client, first)
    assert reply.status_code == 200
    assert reply.json()["recommendations"] != first.json()["recommendations"]


def test_a_viewer_is_not_given_what_was_kept_for_a_triager(context, first, client):
    token = tokens.create_token(context, TokenRequest(name="viewer", role="viewer")).token
    report(context, "1", title="Leaks hunter2", restricted=True)
    assert "hunter2" in client.get(PLAN).text
    assert "hunter2" not in client.get(PLAN, headers={"Authorization": f"Bearer {token}"}).text
