"""The parsers, on replies that real trackers gave to other projects."""

import json
from dataclasses import replace
from datetime import datetime

from app.trackers.bugzilla import issues as bugzilla
from app.trackers.github import issues as github
from app.trackers.github.history import with_rest_timeline
from app.trackers.gitlab import issues as gitlab
from app.trackers.jira import issues as jira
from tests.histories import shared_file

at = datetime.fromisoformat


def recorded(name):
    return json.loads(shared_file(f"trackers/rest/{name}.json").read_text(encoding="utf-8"))


def test_github_pull_requests_are_told_from_issues_and_events_give_assignment_times():
    items = [i for i in recorded("github/issues_page_with_prs") if not github.is_pull_request(i)]
    issues = [github.parse_issue(item) for item in items]
    events = recorded("github/issue_events")
    (assignment,) = (event for event in events if event["event"] == "assigned")

    assert len(issues) == 8 and all(issue.bug.is_fixed for issue in issues)
    assert with_rest_timeline(issues[0], events).assigned_at == {
        assignment["assignee"]["login"]: at(assignment["created_at"])
    }


def test_a_gitlab_issue_keeps_the_id_that_write_back_needs():
    first, *others = map(gitlab.parse_issue, recorded("gitlab/issues_page"))

    assert (first.bug.id, first.bug.type, first.bug.severity, len(others)) == ("1", "", "", 7)
    assert [(each.name, each.key) for each in first.assignees] == [("emilie", "2295562")]
    assert first.bug.resolved_at == at("2019-06-28T14:32:05.376Z")


def test_jira_in_another_language_is_read_as_fixed_by_a_named_person():
    issue = jira.parse_issue(recorded("jira/cloud_issue_with_changelog"))

    assert issue.bug.is_fixed and issue.bug.assignee == "Dingding Zhang"
    assert issue.bug.resolved_at == at("2020-06-19T06:31:18.495Z")
    assert issue.assigned_at == {}, "its changelog is cut short"


def test_a_jira_issue_that_blocks_another_is_not_blocked():
    assert jira.parse_issue(recorded("jira/dc_issue_with_links")).bug.depends_on == ()


def test_bugzilla_history_gives_the_time_of_the_fix_not_of_the_last_change():
    issue = bugzilla.parse_issue(recorded("bugzilla/search_page")["bugs"][0])
    undated = replace(issue, bug=replace(issue.bug, resolved_at=issue.bug.updated_at))

    bug = bugzilla.with_history(undated, recorded("bugzilla/history")["bugs"][0]["history"]).bug

    assert (bug.id, bug.depends_on, bug.is_fixed) == ("12345", ("15069",), True)
    assert bug.created_at < bug.assigned_at < bug.resolved_at == at("1999-11-04T19:50:21Z")
