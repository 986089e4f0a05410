"""One way in for the webhooks of every tracker."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from urllib.parse import parse_qs

from app.errors import InvalidInputError
from app.settings.tracker import Kind
from app.trackers.issue_update import IssueUpdate, LinkChange
from app.trackers.kinds import KINDS
from app.trackers.source import Source

_LONGEST_EVENT_NAME = 100


def is_authentic(kind: Kind, headers: Mapping[str, str], body: bytes, secret: str) -> bool:
    return KINDS[kind].webhook.is_authentic(headers, body, secret)


def event_name(kind: Kind, headers: Mapping[str, str]) -> str:
    return headers.get(KINDS[kind].webhook.event_header, "")[:_LONGEST_EVENT_NAME]


def fingerprint(kind: Kind, headers: Mapping[str, str], body: bytes) -> str:
    """The same for every resending. Two closings of one second differ only in their ids."""
    digest = hashlib.sha256(body)
    for part in (event_name(kind, headers), headers.get(KINDS[kind].webhook.id_header, "")):
        digest.update(part.encode(errors="replace"))
    return digest.hexdigest()[:32]


def read_delivery(
    event: str, body: bytes, source: Source, delivery: str = ""
) -> Sequence[IssueUpdate | LinkChange]:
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
    said = KINDS[source.kind].webhook.read_event(event, payload, source)
    return [
        replace(each, delivery=delivery) if isinstance(each, IssueUpdate) else each for each in said
    ]
