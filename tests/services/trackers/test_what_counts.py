"""Clean-ups, duplicates and "won't do" are nobody's fix."""

from datetime import timedelta

import pytest

from app.services.projects import administration
from app.services.trackers.fetching import read_flagged
from app.store import plans
from tests.trackers.servers import (
    Bmo,
    GitHub,
    GitHubEnterprise,
    GitLab,
    JiraCloud,
    StockBugzilla,
    on,
)
from tests.trackers.servers.base import Fault

DAY = timedelta(days=1)


def file_held(server, count, days):
    since = server.now - days * DAY
    return [server.file(created=since, assignee="ana", assigned=since).number for _ in range(count)]


def fixed(project):
    return {n for n in project.server.tickets if project.stored(n).is_fixed}


@on(GitHub, GitHubEnterprise, GitLab, JiraCloud, StockBugzilla)
def test_a_bots_sweep_changes_nobodys_figures(project, server):
    old = file_held(server, 4, days=70)
    server.file_history(6)
    project.sync()
    before = project.roster()

    for number in old:
        server.change(number, closed=True, closed_by="sweeper")
    project.sync(), project.sync()

    assert project.roster() == before
    assert {project.bug(number).resolution for number in old} == {"stale"}


@on(GitHub, GitLab, JiraCloud)
def test_a_sweep_is_known_from_its_events_alone_and_a_later_fix_counts(project, server):
    file_held(server, 1, days=70)

    project.deliver(*server.change(1, closed=True, closed_by="sweeper"))
    project.deliver(*server.change(1, labels=("old",), closed_by="ben"))
    assert fixed(project) == set()

    project.deliver(*server.change(1, 60, closed=None), *server.change(1, 60, closed=True))
    assert (fixed(project), project.bug(1).assignee) == ({1}, server.account("ana"))
    with project.context.database.reading() as session:
        assert not plans.declines(session, 1, None), "a sweep takes nobody off a bug"


@on(GitHub, GitHubEnterprise, GitLab)
def test_a_bot_that_merges_someones_pull_request_closes_with_a_fix(project, server):
    file_held(server, 1, days=70)

    project.deliver(*server.change(1, closed=True, closed_by="sweeper", closer="cy"))
    read_flagged(project.context, project.name)
    assert fixed(project) == {1}

    project.sync()
    assert (fixed(project), project.bug(1).assignee) == ({1}, "ana")


@on(JiraCloud, Bmo)
def test_automation_that_closes_a_bug_soon_after_work_on_it_closes_with_a_fix(project, server):
    file_held(server, 1, days=6)
    server.change(1, closed=True, closed_by="sweeper")

    project.sync()

    assert fixed(project) == {1}


@on(GitHub)
def test_a_persons_closing_of_many_old_bugs_in_a_day_is_a_clean_up_too(project, server):
    *old, with_code = file_held(server, 13, days=300)
    (young,) = file_held(server, 1, days=4)
    server.change(with_code, closed=True, closer="ana")
    for number in (young, *old[:8]):
        server.change(number, closed=True)
    project.sync()
    assert len(fixed(project)) == 10

    for number in old[8:]:
        server.change(number, 1200, closed=True)
        project.sync()
    project.sync(full=True)

    assert fixed(project) == {young, with_code}


@on(GitLab)
def test_a_gitlab_status_of_wont_do_is_read_from_graphql_and_can_be_corrected(project, server):
    server.file_history(2)
    done = {"name": "Done", "category": "done"}
    server.statuses = {1: done, 2: {"name": "Won't do", "category": "canceled"}}

    project.sync(), project.sync()
    assert fixed(project) == {1}

    server.statuses = {1: done, 2: done}
    server.change(2)
    project.sync()
    assert fixed(project) == {1, 2}


@on(GitLab)
@pytest.mark.parametrize("said", [{"status": {"category": "canceled"}}, {"duplicated_to_id": 5}])
def test_what_only_gitlabs_event_said_of_a_closing_outlasts_the_next_sync(project, server, said):
    file_held(server, 1, days=2)
    (event,) = server.change(1, closed=True)
    event.payload["object_attributes"] |= said

    project.deliver(event)
    project.sync(full=True)

    assert fixed(project) == set()


@on(GitLab)
def test_a_duplicate_of_an_issue_that_the_token_cannot_read_is_known_by_its_note(project, server):
    server.file_history(1)
    note = {"system": True, "body": "marked this issue as a duplicate of a/b#3"}
    note["created_at"] = server.tickets[1].closed.isoformat()
    server.faults = [Fault((200, [note]), lambda call: call.path.endswith("/notes"))]

    project.sync()

    assert project.bug(1).resolution == "duplicate"


def say_in_jira(project, status, category, resolution):
    (event,) = project.server.change(1, closed=True)
    fields = event.payload["issue"]["fields"]
    fields["status"] = {"name": status, "statusCategory": {"key": category}}
    fields["resolution"] = resolution and {"name": resolution}
    project.deliver(event)
    return project.stored(1).state


@on(JiraCloud)
def test_a_trackers_words_are_read_by_the_standard_ones_and_then_by_the_teams(project, server):
    file_held(server, 1, days=2)
    for said, state in {
        ("Fertig", "done", "Erledigt"): "fixed",
        ("完了", "done", "完了"): "fixed",
        ("Cancelled", "done", "Done"): "closed",
        ("Resolved", "indeterminate", "Fixed"): "open",
        ("Closed", "undefined", None): "fixed",
        ("Live", "done", "Deployed"): "closed",
    }.items():
        assert say_in_jira(project, *said) == state, said

    mapping = {"resolutions": {"Deployed": "fixed"}, "statuses": {"Parked": "open", "QA": "fixed"}}
    administration.put_project(project.context, project.name, {"mapping": mapping})

    assert project.stored(1).is_fixed
    assert say_in_jira(project, "Parked", "done", "Done") == "open"
    assert say_in_jira(project, "QA", "indeterminate", None) == "fixed"
    assert say_in_jira(project, "Live", "done", "Deployed") == "fixed"
