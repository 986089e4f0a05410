"""A bug's restriction, original, open question and pull request, by sync and by webhook."""

import pytest

from app.services.trackers.fetching import read_flagged
from app.trackers.kinds import KINDS
from tests.trackers.servers import Bmo, GitHub, GitHubEnterprise, GitLab, JiraCloud, on
from tests.trackers.servers.base import Fault

either_way = pytest.mark.parametrize("way", ["sync", "webhook"])


def tell(project, way, *events):
    project.sync() if way == "sync" else project.deliver(*events)


def is_graphql(call):
    return call.path.endswith("graphql")


@on(GitLab, JiraCloud, Bmo)
@either_way
def test_a_bug_can_be_restricted_after_it_was_read_and_opened_again(project, server, way):
    server.file(), server.file(), server.file(restricted=True)
    project.sync()

    tell(project, way, *server.change(1, restricted=True))
    assert [project.stored(n).restricted for n in (1, 2, 3)] == [True, False, True]

    tell(project, way, *server.change(1, restricted=False))
    assert not project.stored(1).restricted


@on(JiraCloud)
def test_an_event_that_does_not_mention_the_restriction_does_not_lift_it(project, server):
    server.file(restricted=True)
    project.sync()
    (event,) = server.change(1, title="Renamed")
    del event.payload["issue"]["fields"]["security"]

    project.deliver(event)

    assert (project.stored(1).title, project.stored(1).restricted) == ("Renamed", True)


@on(JiraCloud, Bmo)
@either_way
def test_a_question_to_the_reporter_is_stored_until_it_is_answered(project, server, way):
    server.file()
    for is_asked in (True, False):
        tell(project, way, *server.change(1, needs_info=is_asked))
        assert project.stored(1).needs_info is is_asked


@on(GitHub, GitLab, JiraCloud, Bmo)
@either_way
def test_a_duplicate_names_its_original_until_it_is_reopened(project, server, way):
    server.file(), server.file(), server.file()
    project.sync()

    tell(project, way, *server.change(3, closed=True, is_fixed=False, original=2))
    if server.kind == "github":
        read_flagged(project.context, project.name)
    assert project.stored(3).duplicate_of == (server.bug_id(2),)
    assert not project.stored(3).is_fixed

    tell(project, way, *server.change(3, closed=None, is_fixed=True, original=None))
    assert project.stored(3).duplicate_of == ()


@on(GitHub, GitLab)
@either_way
def test_a_pull_request_is_noticed_although_its_issue_has_not_changed(project, server, way):
    server.file(), server.file()
    project.sync()

    tell(project, way, server.set_pull_request(2, "cy"))
    tell(project, way, *server.change(2, title="Renamed"))
    bug = project.stored(2)
    assert (bug.pull_request, bug.pull_request_author) == (server.pull_url(2), "cy")
    assert project.stored(1).pull_request == ""

    tell(project, way, server.set_pull_request(2, None))
    assert (project.stored(2).pull_request, project.stored(2).pull_request_author) == ("", None)


@on(GitHub, GitLab)
def test_a_sync_makes_up_for_the_lost_event_of_a_closed_pull_request(project, server):
    server.file(), server.file()
    project.sync()
    project.deliver(server.set_pull_request(2, "cy"))
    server.set_pull_request(2, None)

    project.sync()

    assert project.stored(2).pull_request == ""


@on(GitHubEnterprise)
def test_without_graphql_a_pull_request_is_known_by_its_closing_words(project, server):
    server.file(pull_by="cy")

    project.sync()

    assert project.stored(1).pull_request_author == "cy"


@on(GitHub)
def test_a_server_that_lacks_a_newer_field_is_asked_without_it(project, server):
    server.file(pull_by="cy")
    refusal = {"errors": [{"extensions": {"code": "undefinedField"}}]}
    server.faults = [Fault((200, refusal), lambda call: "duplicateOf" in str(call.body), times=9)]

    project.sync()

    assert project.stored(1).pull_request_author == "cy"
    assert not [call for call in server.calls if call.path.endswith("timeline")]


@on(GitHub)
def test_a_rate_limit_that_graphql_reports_with_200_is_waited_out(project, server):
    server.file_history(3)
    limited = {"errors": [{"type": "RATE_LIMITED"}]}
    server.faults = [Fault((200, limited, {"Retry-After": 40}), is_graphql)]

    project.sync()

    assert project.waits == [40]
    assert not [call for call in server.calls if call.path.endswith("timeline")]


@on(GitHub)
@pytest.mark.parametrize("path", [["nodes", 1, "timelineItems", "nodes", 0], None])
def test_a_timeline_that_graphql_cut_short_is_read_again_by_rest(project, server, path):
    server.file_history(2)
    nodes = [{"id": f"I_{n}", "timelineItems": {"nodes": []}} for n in (1, 2)]
    cut = {"data": {"nodes": nodes}, "errors": [{"type": "RESOURCE_LIMITS_EXCEEDED", "path": path}]}
    server.faults = [Fault((200, cut), is_graphql)]

    project.sync()

    assert project.bug(2).assigned_at == server.tickets[2].assigned


def close_reopen_and_close(server):
    server.file()
    return [server.change(1, s, closed=c)[0] for s, c in ((5, True), (0, None), (0, True))]


@on(GitHub, GitLab, JiraCloud)
def test_two_closings_of_one_second_are_told_apart_by_their_delivery_ids(project, server):
    events = close_reopen_and_close(server)
    for number, event in enumerate(events):
        event.headers[KINDS[server.kind].webhook.id_header] = f"id-{number}"

    project.deliver(*events, events[1])

    assert len(project.deliveries()) == 3
    assert project.stored(1).is_fixed


@on(Bmo)
def test_where_deliveries_have_no_id_the_tracker_is_asked_which_state_stands(project, server):
    project.deliver(*close_reopen_and_close(server))
    read_flagged(project.context, project.name)

    assert project.stored(1).is_fixed


@on(JiraCloud)
def test_a_type_above_a_story_is_an_epic_in_any_language(project, server):
    (event,) = server.events(None, server.file())
    event.payload["issue"]["fields"]["issuetype"] = {"name": "Épopée", "hierarchyLevel": 1}

    project.deliver(event)

    assert project.stored(1).type == "Epic" and project.plan() == {}
