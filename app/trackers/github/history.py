"""When GitHub issues were assigned, and whose code closed them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

from app.trackers.issue import Fixer, Issue, latest_times
from app.trackers.json_values import Json, child, moment, objects, text

QUERY = """
query($ids: [ID!]!) {
  nodes(ids: $ids) {
    ... on Issue {
      id
      timelineItems(last: 40, itemTypes: [ASSIGNED_EVENT, UNASSIGNED_EVENT, CLOSED_EVENT]) {
        nodes {
          __typename
          ... on AssignedEvent { createdAt assignee { ... on Actor { login } } }
          ... on UnassignedEvent { createdAt assignee { ... on Actor { login } } }
          ... on ClosedEvent {
            closer {
              ... on PullRequest { createdAt author { __typename login } }
              ... on Commit { author { user { login } } }
            }
          }
        }
      }
    }
  }
}
"""
_CLOSING_DELAY = timedelta(minutes=1)


def with_graphql_timeline(issue: Issue, node: Json) -> Issue:
    events = objects(node, "timelineItems", "nodes")
    closings = [event for event in events if text(event, "__typename") == "ClosedEvent"]
    closer = child(closings[-1], "closer") if closings else {}
    name = text(closer, "author", "login") or text(closer, "author", "user", "login")
    # REST, and so the project's placeholders, spell an app's login with this suffix.
    suffix = "[bot]" if text(closer, "author", "__typename") == "Bot" else ""
    fixer = Fixer(name + suffix, moment(closer, "createdAt")) if name else None
    return replace(_with_assignments(issue, events, "createdAt"), fixer=fixer)


def with_rest_timeline(issue: Issue, events: Sequence[Json]) -> Issue:
    """REST does not name the closer. It is the linked pull request merged as the issue closed."""
    assignments = [event for event in events if text(event, "event") in ("assigned", "unassigned")]
    fixer = None
    for event in events:
        source = child(event, "source", "issue")
        merged_at, closed_at = moment(source, "pull_request", "merged_at"), issue.bug.resolved_at
        author = text(source, "user", "login")
        if author and merged_at and closed_at and abs(closed_at - merged_at) <= _CLOSING_DELAY:
            fixer = Fixer(author, moment(source, "created_at"))
    return replace(_with_assignments(issue, assignments, "created_at"), fixer=fixer)


def _with_assignments(issue: Issue, events: Sequence[Json], time_key: str) -> Issue:
    assigned_at, unassigned_at = (
        latest_times(
            (text(event, "assignee", "login"), moment(event, time_key))
            for event in events
            if (text(event, "event") or text(event, "__typename")) in kinds
        )
        for kinds in (("assigned", "AssignedEvent"), ("unassigned", "UnassignedEvent"))
    )
    return replace(issue, assigned_at=assigned_at, unassigned_at=unassigned_at)
