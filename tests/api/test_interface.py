"""The promises that the HTTP interface makes about its bodies and its errors."""

import pytest

from tests.world import PROJECT, TITLES, TODAY, add_project

SHOP = f"/api/v1/projects/{PROJECT}"


@pytest.fixture(autouse=True)
def shop(context):
    add_project(context)


def test_a_bug_takes_a_csv_row_as_its_body(client):
    row = {
        "id": "7",
        "title": "Crash",
        "description": "",
        "component": "editor;ui",
        "priority": "P1",
        "severity": "major",
        "status": "NEW",
        "resolution": "",
        "assignee": "",
        "created_at": "2026-03-01T12:00:00+02:00",
        "assigned_at": "",
        "resolved_at": "",
        "depends_on": "5 6",
    }

    bug = client.put(f"{SHOP}/bugs/7", json=row).json()

    assert (bug["component"], bug["depends_on"], bug["assignee"]) == ("editor;ui", ["5", "6"], None)
    assert (bug["created_at"], bug["is_open"]) == ("2026-03-01T10:00:00Z", True)


@pytest.mark.parametrize("path", ["", "/bugs/E-1", "/developers/ana"])
def test_a_reply_can_be_sent_back_unchanged(client, path):
    read = client.get(SHOP + path).json()
    assert client.put(SHOP + path, json=read).json() == read


def test_settings_that_a_change_does_not_name_keep_their_values(client):
    client.put(SHOP, json={"timezone": "Asia/Tokyo", "training": {"discount": 0.9}})

    project = client.put(SHOP, json={"training": {"decline_chance": 0}}).json()

    training = project["training"]
    assert project["timezone"] == "Asia/Tokyo"
    assert (training["discount"], training["decline_chance"]) == (0.9, 0)


def test_lists_are_paged(client):
    pages = [client.get(f"{SHOP}/bugs?limit=40&offset={offset}").json() for offset in (0, 40)]

    assert [(len(page["items"]), page["total"]) for page in pages] == [(40, 60), (20, 60)]
    assert len({bug["id"] for page in pages for bug in page["items"]}) == 60


def test_a_plan_is_made_read_and_answered(client):
    client.put(f"{SHOP}/bugs/7", json={"title": TITLES["editor"]})
    assert client.get(f"{SHOP}/recommendations?date={TODAY}").status_code == 404

    plan = client.post(f"{SHOP}/recommendations").json()
    [first] = plan["recommendations"]

    assert client.get(f"{SHOP}/recommendations", params={"date": str(TODAY)}).json() == plan
    assert (first["bug_id"], first["action"], first["developer"]) == ("7", "assign", "ana")
    assert [each["developer"] for each in first["alternatives"]] == ["ben"]
    assert client.post(f"{SHOP}/recommendations/{first['id']}/accept").status_code == 200
    assert client.post(f"{SHOP}/recommendations/{first['id']}/decline").status_code == 409
    assert client.get(f"{SHOP}/answers").json()["items"][0]["acceptance_rate"] == 1


def test_retraining_answers_with_a_queued_job(client):
    reply = client.post(f"/api/v1/admin/projects/{PROJECT}/retrain")

    assert (reply.status_code, reply.json()["status"]) == (202, "queued")
    assert client.get(f"/api/v1/admin/jobs/{reply.json()['id']}").json() == reply.json()


def test_a_bundle_is_downloaded_and_loaded(client):
    models = f"/api/v1/admin/projects/{PROJECT}/models"
    bundle = client.get(f"{models}/1/bundle").content

    assert client.post(models, content=bundle).json()["version"] == 2
    assert client.post(f"{models}/rollback").json()["version"] == 1


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "cause"),
    [
        ("PUT", "", {"timezone": "Mars/Olympus"}, 422, "IANA time zone"),
        ("PUT", "", {"plan_huor": 8}, 422, "plan_huor: there is no such field"),
        ("PUT", "/bugs/7", {"title": "x", "created_at": "9999-12-31T00:00:00Z"}, 422, "9999"),
        ("GET", "/bugs/404", None, 404, "no bug '404'"),
        ("GET", "/bugs?limit=100000", None, 422, "limit"),
        (
            "POST",
            "/developers/ana/absences",
            {"start": "2026-03-05", "end": "2026-03-01"},
            422,
            "ends before it starts",
        ),
        ("POST", "/recommendations/99/accept", None, 404, "no recommendation 99"),
        ("PUT", "%20floor", {}, 422, "project: Use up to 64 letters"),
        ("PUT", "/developers/ana", {"aliases": ["a\nb"]}, 422, "aliases.0: Use no line breaks"),
        ("PATCH", "", {}, 405, "Method Not Allowed"),
    ],
)
def test_every_refusal_has_one_format_and_names_its_cause(
    client, method, path, body, status, cause
):
    reply = client.request(method, SHOP + path, json=body)

    assert reply.status_code == status
    assert set(reply.json()["error"]) == {"code", "message", "hint", "faults"}
    assert cause in reply.json()["error"]["message"]


def test_deleting_a_project_removes_all_that_it_holds(client):
    client.post(f"{SHOP}/recommendations")

    assert client.delete(SHOP).status_code == 204

    assert client.put(SHOP, json={}).json()["bugs"] == 0
    for kind in ("developers", "plans", "models"):
        assert client.get(f"{SHOP}/{kind}").json()["total"] == 0


def test_a_body_that_is_not_json_is_refused_with_the_place_of_the_fault(client):
    reply = client.put(SHOP, content="{bad", headers={"Content-Type": "application/json"})
    assert reply.json()["error"]["message"] == "body: it is not valid JSON, at character 1."


def test_an_unknown_route_says_where_the_routes_are(client):
    assert "/openapi.json" in client.get("/api/v1/project").json()["error"]["hint"]
