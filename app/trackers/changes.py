"""What an issue's changes say of who really holds it, and of whether its closing was a fix.

This is for trackers that show no code, and that hand each new issue to a default owner.
"""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from app.trackers.issue import CLEANUPS, Account, Issue, Standing
from app.trackers.json_values import Json

DEFAULT_OWNERS = "default_owners"
_AT_ONCE = timedelta(minutes=1)


@dataclass(frozen=True, slots=True, kw_only=True)
class Change:
    at: datetime
    by: Account | None
    assigns: bool = False
    moves: bool = False
    """To another component, whose default owner may come with it."""


def default_owner_facts(owners: Iterable[tuple[str, Account | None]]) -> Json:
    """By component, with "" for an issue in none. As digests, so that nobody is left to erase."""
    return {DEFAULT_OWNERS: {component: _digest(owner) for component, owner in owners if owner}}


def with_changes(issue: Issue, changes: Sequence[Change], owners: Json) -> Issue:
    """Given its whole history, and the default owners from the tracker's facts."""
    issue = replace(
        issue, is_swept=_is_swept(issue, changes), unknown=issue.unknown - {"assignees"}
    )
    if not issue.assignees or _digest(holder := issue.assignees[0]) not in owners.values():
        return issue
    bug = issue.bug
    last = max((each for each in changes if each.assigns), key=lambda c: c.at, default=None)
    is_chosen = last is not None and not last.moves
    has_acted = any(each.by and each.by.is_same(holder) for each in changes)
    has_taken = issue.is_started or bug.reporter == holder.name or (has_acted and not bug.is_open)
    is_theirs = _digest(holder) in map(owners.get, bug.components or ("",))
    # A shared mailbox never acts, and an open bug that is handed to it is handed back to nobody.
    is_person = has_acted or has_taken or (is_chosen and bug.is_fixed)
    standing: Standing = "person" if is_person else "default_owner"
    if holder.standing in ("disabled", "agent"):
        standing = holder.standing
    is_by_default = is_theirs and not (is_chosen or has_taken)
    return replace(
        issue, assignees=(replace(holder, standing=standing, is_by_default=is_by_default),)
    )


def with_event(issue: Issue, change: Change, owners: Json, *, is_first: bool) -> Issue:
    """Given only its latest change."""
    issue = with_changes(issue, [] if is_first else [change], owners)
    return _in_part(issue, tells_holder=is_first or change.assigns)


def without_changes(issue: Issue, owners: Json) -> Issue:
    """Given none of its history, as in a list."""
    return _in_part(with_changes(issue, [], owners), tells_holder=False)


def _in_part(issue: Issue, *, tells_holder: bool) -> Issue:
    if not tells_holder and any(each.is_by_default for each in issue.assignees):
        issue = replace(issue, unknown=issue.unknown | {"assignees"})
    return replace(issue, is_swept=issue.is_swept or None)


def _is_swept(issue: Issue, changes: Sequence[Change]) -> bool:
    """A bot that closes an issue soon after people worked on it is following their merge."""
    if (closed_at := issue.bug.resolved_at) is None:
        return False
    by_bots = [each.at for each in changes if each.by and each.by.is_bot]
    by_people = [each.at for each in changes if not (each.by and each.by.is_bot)]
    worked_at = max([issue.bug.created_at, *(at for at in by_people if at <= closed_at)])
    return closed_at - worked_at >= CLEANUPS.idle and any(
        abs(closed_at - at) <= _AT_ONCE for at in by_bots
    )


def _digest(account: Account) -> str:
    name = account.key if account.is_display_name else account.name.casefold()
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:16]
