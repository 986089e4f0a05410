"""One way in for the webhooks of every tracker."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Protocol
from urllib.parse import parse_qs

from app.errors import InvalidInputError
from app.settings.tracker import Kind
from app.trackers.bugzilla import webhook as bugzilla
from app.trackers.github import webhook as github
from app.trackers.gitlab import webhook as gitlab
from app.trackers.issue_update import IssueUpdate, LinkChange
from app.trackers.jira import webhook as jira
from app.trackers.json_values import Json
from app.trackers.source import Source


class Webhook(Protocol):
    """A tracker's `webhook` module. Header names are in lower case."""

    def is_authentic(self, headers: Mapping[str, str], body: bytes, secret: str) -> bool: ...

    def read_event(
        self, event: str, payload: Json, source: Source
    ) -> Sequence[IssueUpdate | LinkChange]: ...


WEBHOOKS: dict[Kind, Webhook] = {
    "github": github,
    "gitlab": gitlab,
    "jira": jira,
    "bugzilla": bugzilla,
}
_EVENT_HEADERS = {"github": "x-github-event", "gitlab": "x-gitlab-event"}
_LONGEST_EVENT_NAME = 100


def event_name(kind: Kind, headers: Mapping[str, str]) -> str:
    """Jira and Bugzilla name the event in the body alone."""
    return headers.get(_EVENT_HEADERS.get(kind, ""), "")[:_LONGEST_EVENT_NAME]


def fingerprint(event: str, body: bytes) -> str:
    """The same for every resending. Only some trackers send an id, and none of them signs it."""
    digest = hashlib.sha256(body)
    digest.update(event.encode())
    return digest.hexdigest()[:32]


def read_delivery(event: str, body: bytes, source: Source) -> Sequence[IssueUpdate | LinkChange]:
    """What a delivery says. Nothing, for an event that is not about this repository's issues."""
    try:
        # GitHub can send the JSON as a field of a form.
        is_form = body.startswith(b"payload=")
        payload = json.loads(parse_qs(body.decode())["payload"][0] if is_form else body)
    except (ValueError, KeyError, RecursionError):
        payload = None
    if not isinstance(payload, dict):
        raise InvalidInputError(
            "The body is not a JSON object.",
            "Set the webhook to send the tracker's standard JSON body.",
        )
    return WEBHOOKS[source.kind].read_event(event, payload, source)
