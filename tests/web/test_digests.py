import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from app.schemas.digests import DigestChange
from app.services.plans import daily_plan, digests
from app.services.plans.digest_text import digest_of
from app.store.digests import every
from app.worker.digests import duties
from tests.trackers.servers.base import HANG_UP, Fault, Server
from tests.web.databases import on_each_database
from tests.web.reader import HOME
from tests.world import PROJECT, TODAY, by_bug

SECRET = "T0-B0-secret"
ADDRESS = f"/api/v1/projects/{PROJECT}/digest"


class Chat(Server):
    def serve(self, call):
        return 200, b"ok"

    @property
    def texts(self):
        return [call.body["text"] for call in self.calls]


@pytest.fixture
def chat(context, planned):
    with Chat() as chat:
        digests.put_digest(context, PROJECT, DigestChange(url=f"{chat.url}/hooks/{SECRET}"))
        yield chat


def take_a_turn(context):
    for _, duty in duties(context).values():
        duty()


def test_each_days_plan_is_posted_once_however_often_it_is_made(context, chat, clock):
    take_a_turn(context)
    daily_plan.make_plan(context, PROJECT)
    take_a_turn(context)
    clock.advance(days=1)
    take_a_turn(context)
    assert chat.texts == [
        "shop, Monday 2 March: 2 bugs to assign.\n"
        "• <https://tracker.example/E-new|E-new> Editor cursor jumps when pasting text "
        "→ ana, about 2 days\n"
        "• N-new Network socket timeout through the proxy → ben, about 2 days"
    ]
    daily_plan.make_plan(context, PROJECT)
    take_a_turn(context)
    assert [text[:13] for text in chat.texts] == ["shop, Monday ", "shop, Tuesday"]


@on_each_database
def test_of_several_workers_one_posts(context, chat):
    with ThreadPoolExecutor(8) as workers:
        list(workers.map(take_a_turn, [context] * 8))
    assert len(chat.calls) == 1


def test_a_chat_that_is_down_is_tried_again_later_but_not_for_ever(context, chat, clock):
    chat.faults.append(Fault((503, None), times=99))
    take_a_turn(context)
    take_a_turn(context)
    assert len(chat.calls) == 1
    for _ in range(8):
        clock.advance(hours=1)
        take_a_turn(context)
    assert len(chat.calls) == 5
    assert digests.get_digest(context, PROJECT).error == "127.0.0.1 answered 503."


def test_a_message_that_may_have_arrived_is_not_repeated(context, chat, clock):
    chat.faults.append(Fault(HANG_UP))
    take_a_turn(context)
    clock.advance(hours=2)
    take_a_turn(context)
    assert len(chat.calls) == 1
    assert "may not have arrived" in digests.get_digest(context, PROJECT).error


def test_a_refusal_is_shown_and_a_new_webhook_gets_todays_plan(context, chat, reader):
    chat.faults.append(Fault((404, b"no_service")))
    take_a_turn(context)
    assert "answered 404 (no_service)" in reader.open(f"{HOME}/setup").text
    reader.press("Save webhook", url=f"{chat.url}/hooks/new")
    take_a_turn(context)
    assert chat.calls[-1].path == "/hooks/new"
    assert "Last sent today at 09:00" in reader.open(f"{HOME}/setup").text
    assert "Posts to" not in reader.press("Turn off").text


def test_a_redirect_is_not_followed(context, chat):
    chat.faults.append(Fault((307, None, {"Location": f"{chat.url}/elsewhere"})))
    take_a_turn(context)
    assert len(chat.calls) == 1


def test_the_address_is_never_stored_shown_or_logged(context, chat, client, reader, caplog):
    caplog.set_level(logging.DEBUG)
    chat.faults.append(Fault((400, f"bad {SECRET}".encode())))
    take_a_turn(context)
    with context.database.reading() as session:
        stored = str([vars(row) for _, row in every(session)])
    replies = client.get(ADDRESS).text + client.get("/api/v1/admin/audit").text
    assert "answered 400" in caplog.text
    assert SECRET not in stored + replies + reader.open(f"{HOME}/setup").reply.text + caplog.text


def test_a_host_that_is_no_longer_allowed_is_not_called(context, chat):
    stricter = context.installation.model_copy(update={"tracker_hosts": "chat.example"})
    take_a_turn(replace(context, installation=stricter))
    assert chat.calls == []
    assert "does not allow" in digests.get_digest(context, PROJECT).error


def test_only_a_web_address_on_an_allowed_host_is_stored(planned, client):
    for url in (
        "",
        "ftp://127.0.0.1/x",
        "http://",
        "http://127.0.0.1:99999/",
        "http://[/",
        "https://chat.example/x",
    ):
        assert client.put(ADDRESS, json={"url": url}).status_code == 422, url
    assert client.get(ADDRESS).status_code == client.delete(ADDRESS).status_code == 404


def test_a_title_mentions_nobody_and_links_nowhere(planned):
    each = by_bug(planned)["E-new"]
    each.title = "<!channel> <@U1> @here\n[pay](https://evil.example) & *more*"
    each.url = "https://tracker.example/x|y> <!everyone"
    text = digest_of(planned, "https://triage.example/")
    _, line, _, link = text.splitlines()
    assert not any(mark in line for mark in ("<", ">", "@here", "](", "://", "*more"))
    assert "&lt;!channel&gt; &lt;@U1&gt; @here [pay]" in line.replace("\u200b", "")
    assert link == f"<https://triage.example/projects/shop?date={TODAY}|Open the plan>"
