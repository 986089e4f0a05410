import gzip
import random

import pytest

from app.limits import MAX_REQUEST_BYTES
from app.services.projects import administration
from app.services.trackers import configuration
from app.services.trackers.applying import apply_pending
from app.store import projects as stored_projects
from app.web import cookies
from tests.trackers.servers import GitHub
from tests.trackers.servers.base import TOKEN
from tests.web.exports import export_as_of
from tests.web.jobs import run_next
from tests.web.reader import HOME
from tests.world import NOW, PROJECT

SETUP = f"{HOME}/setup"


@pytest.fixture
def newcomer(reader):
    reader.press("Make the project", name=PROJECT)
    return reader


@pytest.fixture
def tracker():
    with GitHub() as server:
        server.file_history(20)
        server.file()
        yield server


def connect(reader, tracker, token=TOKEN):
    return reader.press("Connect", link=f"{tracker.url}/acme/shop", kind="github", token=token)


def test_a_name_that_is_taken_or_unfit_makes_no_project(context, newcomer):
    for name, said in ((PROJECT, "exists"), ("my shop", "cannot be a project's name")):
        newcomer.open("/new-project")
        assert said in newcomer.press("Make the project", name=name, timezone="Asia/Tokyo").text
    assert administration.get_project(context, PROJECT).timezone == "UTC"


def test_an_upload_says_what_it_read_and_which_lines_it_rejected(newcomer):
    export = export_as_of(NOW) + b"X-1,A title,editor,,not a date,\r\n"
    page = newcomer.press("Upload", file=gzip.compress(export))
    assert "62 created, 0 updated, 0 unchanged, 1 rejected" in page.text and "Line 64" in page.text
    assert "Train" in page.buttons


def test_an_upload_may_be_larger_than_any_other_form(newcomer):
    text = random.Random(0).randbytes(MAX_REQUEST_BYTES).hex()
    export = f"id,title,created_at,description\n1,Long,2026-01-01,{text}\n".encode()
    assert "1 created" in newcomer.press("Upload", file=export).text
    assert newcomer.press("Save settings", placeholders=text).status == 413


def test_a_strangers_upload_is_not_read(newcomer):
    def body():
        raise AssertionError("The body was read.")
        yield

    del newcomer.client.cookies[cookies.SESSION]
    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    reply = newcomer.client.post(
        f"{SETUP}/upload", content=body(), headers=headers, follow_redirects=False
    )
    assert reply.headers["location"] == "/sign-in"


def test_a_file_with_strange_headers_is_read_once_its_columns_are_named(newcomer):
    export = b"Nr,Kurz,Wann\n1,Absturz,03/04/2025\n"
    assert newcomer.press("Upload", file=export).status == 422
    newcomer.open(SETUP)
    columns = "id=Nr\ntitle=Kurz\ncreated_at=Wann"
    assert (
        "1 created" in newcomer.press("Upload", file=export, columns=columns, date_order="dmy").text
    )


def test_only_the_settings_that_were_changed_are_stored(context, newcomer):
    newcomer.press("Save settings", plan_hour="9", plan_backlog="true")
    with context.database.reading() as session:
        chosen = stored_projects.find(session, PROJECT).chosen_settings
    assert (chosen["plan_hour"], chosen["planning"]) == (9, {"plan_backlog": True})
    assert "placeholders" not in chosen


def test_connecting_a_tracker_leads_to_a_first_plan(context, newcomer, tracker):
    page = connect(newcomer, tracker)
    assert "Waiting for a worker" in page.text and TOKEN not in page.reply.text
    run_next(context, "connect")
    assert "Last sync" in newcomer.open(SETUP).text and "Healthy" in newcomer.page.text
    assert list(newcomer.press("Open today's plan").rows) == ["21"]


def test_a_wrong_token_connects_nothing(context, newcomer, tracker):
    assert "Check the token" in connect(newcomer, tracker, "wrong").text
    assert configuration.find_tracker(context, PROJECT) is None


def test_a_failed_event_is_shown_and_can_be_retried_or_discarded(context, newcomer, tracker):
    connect(newcomer, tracker)
    secret = newcomer.press("Make a new secret").root.all("code", **{"class": "copy"})[1].text
    assert secret not in newcomer.open(SETUP).text
    event = tracker.event("opened", tracker.file())
    event.payload["issue"]["created_at"] = "no time"
    headers, body = tracker.signed(event, secret)
    newcomer.client.post(f"/api/v1{HOME}/webhooks/github", content=body, headers=headers)
    apply_pending(context)
    page = newcomer.open(SETUP)
    assert "Needs attention" in page.text and "Last deliverytoday at 09:00" in page.text
    assert "1 waiting, 0 failed" in newcomer.press("Retry event").text
    apply_pending(context)
    newcomer.open(SETUP)
    assert "Healthy" in newcomer.press("Discard event").text


def test_the_trackers_settings_are_saved_and_it_can_be_disconnected(context, newcomer, tracker):
    connect(newcomer, tracker)
    newcomer.press("Save tracker", write_back="on_accept", sync_minutes="5")
    saved = configuration.get_tracker(context, PROJECT)
    assert (saved.write_back, saved.sync_minutes, saved.has_token) == ("on_accept", 5, True)
    newcomer.press("Disconnect")
    assert configuration.find_tracker(context, PROJECT) is None


TEAM_WORDS = (
    b"id,title,assignee,status,created,updated\n1,Crash,ana,<i>Live,2026-01-01,2026-01-05\n"
)


def test_an_upload_shows_its_summary_and_may_store_nothing(context, newcomer):
    page = newcomer.press("Upload", file=TEAM_WORDS, dry_run="true")
    assert "not stored" in page.text and "Open1Fixed0" in page.text
    assert "'<i>Live' is unknown" in page.text
    assert administration.get_project(context, PROJECT).bugs == 0


def test_an_unknown_word_can_be_explained_and_forgotten_again(context, newcomer):
    assert "1 bug, counted as open" in newcomer.press("Upload", file=TEAM_WORDS).text
    assert "1 bug, 0 open" in newcomer.press("Save words", **{"statuses-0": "fixed"}).text
    assert administration.get_project(context, PROJECT).mapping.statuses == {"<i>Live": "fixed"}
    assert "1 bug, 1 open" in newcomer.press("Save words", **{"statuses-0": ""}).text


def test_days_off_and_public_holidays_are_set_and_shown_again(context, newcomer):
    days_off = "2026-05-15\n2026-12-24 to 2026-12-31"
    newcomer.press("Save settings", country="DE", region="by", days_off=days_off)
    newcomer.press("Save settings", plan_hour="9")
    saved = administration.get_project(context, PROJECT)
    assert (saved.public_holidays, "\n".join(map(str, saved.days_off))) == ("DE-BY", days_off)
    assert "no region 'XX'" in newcomer.press("Save settings", region="xx").text
