"""Every public example of a webhook body, signed and posted to `serve --no-worker` and `worker`."""

import pytest

from tests.histories import shared_file
from tests.processes import Processes, wait_for
from tests.trackers.servers import Bmo, GitHub, GitLab, JiraCloud
from tests.trackers.servers.base import SECRET

SENDERS = {make.kind: make() for make in (GitHub, GitLab, JiraCloud, Bmo)}
NOTHING = {}
OPEN = {"is_open": True, "resolved_at": None}
# The last body of each line is the one under test. The others come first, to set the scene.
EFFECTS = {
    "github issues_opened": {"1": OPEN | {"title": "Spelling error in the README file"}},
    "github issues_edited": {"1": OPEN},
    "github issues_labeled": {"1": {"labels": ["bug"], "type": "bug"}},
    "github issues_assigned": {
        "1": {"assignee": "Codertocat", "assigned_at": "2019-05-15T15:20:18Z"}
    },
    "github issues_assigned issues_unassigned": {"1": {"assignee": None, "assigned_at": None}},
    "github issues_reopened": {"1": OPEN},
    "github issues_closed": {
        "8": {"resolution": "completed", "resolved_at": "2026-01-31T08:11:37Z"}
    },
    "github issues_opened issues_deleted": NOTHING,
    "github issues_opened issues_transferred": NOTHING,
    "github ping": NOTHING,
    "gitlab issue_open": {"1": OPEN | {"title": "found a bug", "reporter": "sytses"}},
    "gitlab issue_open issue_update_description": {"1": {"description": "website is broken"}},
    "gitlab issue_update_description issue_update_labels": {"1": {"severity": "critical"}},
    "gitlab issue_open issue_close": {
        "1": {"is_open": False, "resolved_at": "2017-12-10T16:41:28Z"}
    },
    "gitlab issue_close issue_reopen": {"1": OPEN},
    "gitlab issue_open_two_assignees": {"2": {"assignee": "adambirds"}},
    "gitlab confidential_issue_open": {"23": OPEN | {"assignee": "user1"}},
    "gitlab work_item_task_close": {"8": {"type": "task", "is_open": False}},
    "gitlab note_on_issue": NOTHING,
    "gitlab merge_request_open": NOTHING,
    "jira cloud_issue_created": {"TES-41": OPEN | {"component": "COMP-1", "priority": "High"}},
    "jira cloud_issue_created cloud_issue_edited": {
        "TES-41": {"description": "Unit test description, not that long, a little longer now"}
    },
    "jira cloud_issue_assigned": {
        "TES-41": {"assignee": "admin", "assigned_at": "2019-02-16T03:18:01.707000Z"}
    },
    "jira cloud_issue_assigned cloud_issue_unassigned": {"TES-41": {"assignee": None}},
    "jira cloud_issue_resolved": {"TES-41": {"is_open": False, "resolution": "Done"}},
    "jira cloud_issue_resolved cloud_issue_reopened": {"TES-41": OPEN | {"resolution": ""}},
    "jira cloud_issue_deleted": NOTHING,
    "jira cloud_issue_created cloud_comment_created": {
        "TES-41": {"description": "Unit test description, not that long"}
    },
    "jira dc_issue_assigned": {"PRJA-37": OPEN | {"assignee": "admin"}},
    "jira dc_issue_resolved": {"TES-4": {"resolved_at": "2019-08-12T23:23:01.890000Z"}},
    "bugzilla bug_create": {"654321": OPEN | {"type": "defect", "severity": ""}},
    "bugzilla bug_modify": {"1629704": {"priority": "P1", "component": "Sync", "description": ""}},
    "bugzilla bug_modify_resolved": {
        "1": {"resolution": "FIXED", "resolved_at": "2024-04-18T12:46:54Z"}
    },
    "bugzilla bug_modify_private": NOTHING,
    "bugzilla comment_create": NOTHING,
    "bugzilla attachment_create": NOTHING,
}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    shared_file("trackers/payloads")
    folder = tmp_path_factory.mktemp("payloads")
    with Processes(f"sqlite:///{folder}/test.db", folder) as processes:
        server, worker = processes.serve("--no-worker"), processes.worker()
        worker.ready()
        yield server.ready().api
        assert SECRET not in server.log + worker.log


def post(api, project, kind, name):
    body = shared_file(f"trackers/payloads/{kind}/{name}.json").read_bytes()
    headers = SENDERS[kind].proof(body, SECRET) | {"Authorization": f"Token {SECRET}"}
    headers["X-GitHub-Event"] = name.partition("_")[0]
    reply = api.post(f"{project}/webhooks/{kind}", content=body, headers=headers)
    assert reply.status_code == 200
    health = f"{project}/tracker/health"
    wait_for(lambda: api.get(health).json()["pending_deliveries"] == 0)
    assert api.get(health).json()["failed_deliveries"] == 0


def test_no_example_is_left_out():
    files = shared_file("trackers/payloads").glob("*/*.json")

    assert {(line.split()[0], line.split()[-1]) for line in EFFECTS} == {
        (file.parent.name, file.stem) for file in files
    }


@pytest.mark.parametrize("line", EFFECTS)
def test_each_example_has_its_effect(api, line):
    kind, *names = line.split()
    project = f"/projects/{kind}-{names[-1]}"
    api.put(project, json={})
    api.put(f"{project}/tracker", json={"kind": kind, "webhook_secret": SECRET})
    if names == ["cloud_issue_deleted"]:
        assert api.put(f"{project}/bugs/IDT-19", json={"title": "Doomed"}).is_success

    for name in names:
        post(api, project, kind, name)

    bugs = {bug["id"]: bug for bug in api.get(f"{project}/bugs").json()["items"]}
    assert bugs.keys() == EFFECTS[line].keys()
    for bug_id, fields in EFFECTS[line].items():
        assert {name: bugs[bug_id][name] for name in fields} == fields
