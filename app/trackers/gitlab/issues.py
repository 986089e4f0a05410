from app.domain import Bug
from app.trackers.issue import Account, Issue
from app.trackers.json_values import (
    Json,
    moment,
    names,
    objects,
    required_moment,
    required_text,
    text,
    value,
)


def parse_issue(item: Json) -> Issue:
    """An issue of the REST API."""
    is_closed = (text(item, "state") or text(item, "state_id")) in ("closed", "2")
    created_at, updated_at = required_moment(item, "created_at"), moment(item, "updated_at")
    assignees = _assignees(item)
    kind = (text(item, "issue_type") or text(item, "type")).lower()
    severity = text(item, "severity").lower()
    bug = Bug(
        id=required_text(item, "iid"),
        title=text(item, "title"),
        description=text(item, "description"),
        created_at=created_at,
        updated_at=updated_at,
        status="closed" if is_closed else "open",
        resolution=_resolution(item) if is_closed else "",
        # A reopened issue can keep the time at which it was last closed.
        resolved_at=(moment(item, "closed_at") or updated_at or created_at) if is_closed else None,
        assignee=assignees[0].name if assignees else None,
        reporter=text(item, "author", "username") or None,
        severity="" if severity == "unknown" else severity,
        # "Issue" says nothing, and would hide a label that names the type.
        type="" if kind == "issue" else kind,
        labels=names(item.get("labels"), "title", "name"),
        url=text(item, "web_url") or text(item, "url"),
    )
    unknown = ["depends_on"] if bug.reporter else ["depends_on", "reporter"]
    return Issue(bug=bug, assignees=assignees, unknown=frozenset(unknown))


def _assignees(item: Json) -> tuple[Account, ...]:
    users = objects(item, "assignees") or [item.get("assignee") or {}]
    accounts = (Account(text(user, "username"), text(user, "id")) for user in users)
    return tuple(account for account in accounts if account.name)


def _resolution(item: Json) -> str:
    if item.get("duplicated_to_id") or value(item, "_links", "closed_as_duplicate_of"):
        return "duplicate"
    if item.get("moved_to_id"):
        return "moved"
    return "wontfix" if text(item, "status", "category") in ("canceled", "cancelled") else ""
