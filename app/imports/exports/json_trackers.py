"""Which tracker wrote a JSON export, and which fields it was asked for."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from app.errors import UnreadableFileError
from app.imports.exports.columns import Columns
from app.trackers.bugzilla import issues as bugzilla
from app.trackers.github import issues as github
from app.trackers.gitlab import issues as gitlab
from app.trackers.issue import Issue
from app.trackers.jira import issues as jira
from app.trackers.json_values import Json, text

_GH_TO_REST = {
    **{name: name for name in ("number", "title", "body", "state", "labels", "assignees")},
    "stateReason": "state_reason",
    "createdAt": "created_at",
    "updatedAt": "updated_at",
    "closedAt": "closed_at",
    "author": "user",
    "issueType": "type",
    "url": "html_url",
}
_GH_COMMAND = (
    "gh issue list --state all --limit 100000 --json "
    "number,title,body,state,stateReason,labels,assignees,author,createdAt,updatedAt,closedAt,url"
)


@dataclass(frozen=True)
class Tracker:
    name: str
    parse: Callable[[Json], Issue]
    sources: Mapping[str, str]
    """Each key, and the fields that it fills."""

    def fields(self, keys: Collection[str]) -> frozenset[str]:
        given = (fields for key, fields in self.sources.items() if key in keys)
        return frozenset(" ".join(given).split()) | {"id", "created_at"}


def _from_gh(item: Json) -> Issue:
    rest = {theirs: item.get(ours) for ours, theirs in _GH_TO_REST.items()}
    for name in ("labels", "assignees"):
        if isinstance(connection := rest[name], dict):
            rest[name] = connection.get("nodes")
    # Go writes the year 1 for no time.
    if text(rest, "closed_at").startswith("0001"):
        rest["closed_at"] = None
    if "state" not in item and (rest["closed_at"] or item.get("closed")):
        rest["state"] = "closed"
    return github.parse_issue(rest)


_GITHUB = Tracker(
    "GitHub",
    github.parse_issue,
    {
        "title": "title",
        "body": "description",
        "state": "status resolution resolved_at",
        "closed_at": "status resolution resolved_at",
        "updated_at": "updated_at",
        "assignee": "assignee",
        "assignees": "assignee",
        "user": "reporter",
        "type": "type",
        "labels": "labels",
        "html_url": "url",
    },
)
_GH = Tracker(
    "GitHub CLI", _from_gh, {gh: _GITHUB.sources.get(rest, "") for gh, rest in _GH_TO_REST.items()}
)
_GITLAB = Tracker(
    "GitLab",
    gitlab.parse_issue,
    {
        **_GITHUB.sources,
        "description": "description",
        "author": "reporter",
        "web_url": "url",
    },
)
_JIRA = Tracker(
    "Jira",
    lambda item: jira.parse_issue(item, item["names"] if type(item.get("names")) is dict else {}),
    {
        **{
            f"fields.{name}": name
            for name in ("description", "components", "priority", "assignee", "reporter", "labels")
        },
        "fields.summary": "title",
        "fields.updated": "updated_at",
        "fields.status": "status resolution resolved_at",
        "fields.resolution": "resolution resolved_at",
        "fields.issuelinks": "depends_on",
        "fields.issuetype": "type",
        "changelog": "assigned_at",
        "self": "url",
    },
)
_BUGZILLA = Tracker(
    "Bugzilla",
    bugzilla.parse_issue,
    {
        **{name: name for name in ("description", "priority", "depends_on", "type")},
        "summary": "title",
        "comments": "description",
        "last_change_time": "updated_at",
        "component": "components",
        "severity": "severity",
        "status": "status resolved_at",
        "resolution": "resolution resolved_at",
        "assigned_to": "assignee",
        "history": "assigned_at",
        "creator": "reporter",
        "keywords": "labels",
    },
)


def recognise(keys: Collection[str], columns: Columns) -> Tracker | None:
    """`columns` is how the keys would be read if they were no tracker's."""
    found = set(keys)
    if {"key", "fields"} <= found:
        if "fields.created" not in found:
            raise UnreadableFileError(
                "The Jira issues have no field 'created'.", "Search again with fields=*navigable."
            )
        return _JIRA
    if {"iid", "created_at"} <= found and found & {"project_id", "web_url"}:
        return _GITLAB
    if {"number", "created_at"} <= found and found & {"node_id", "html_url", "repository_url"}:
        return _GITHUB
    if {"id", "summary", "creation_time"} <= found:
        return _BUGZILLA
    if "number" in found and columns.read <= {*_GH_TO_REST, "id", "closed"}:
        if not columns.missing:
            return _GH
        if found <= {*_GH_TO_REST, "id", "closed", "milestone", "comments", "projectItems"}:
            raise UnreadableFileError(
                f"The file has no key for {' or '.join(columns.missing)}.",
                f"Export it again with: {_GH_COMMAND}",
            )
    return None


def is_pull_request(item: Json) -> bool:
    return github.is_pull_request(item) or ("number" in item and "/pull/" in text(item, "url"))
