"""Allowing for an export file that was read in the wrong time zone.

Many exports give times with no zone. Read in the wrong one, a bug can seem to have changed hours
after the latest word on it, which would then be dropped as stale. A bug is created only
once, so the difference between the two creation times is the error.
"""

from dataclasses import replace
from datetime import timedelta

from app.domain import Bug
from app.trackers.issue import Issue

WIDEST_ZONE_ERROR = timedelta(days=1)
_SUMMER_TIME = timedelta(hours=1)
"""The error at the last change can be this much larger than at the creation."""
_ZONE_STEP = timedelta(minutes=15)


def is_rezoned(new: Bug, old: Bug) -> bool:
    """Whether `new` is the same row read again further east, so that all its times moved back."""
    if not (old.updated_at and new.updated_at):
        return False
    shift, later_shift = old.created_at - new.created_at, old.updated_at - new.updated_at
    is_a_zone = timedelta(0) < shift <= WIDEST_ZONE_ERROR and not shift % _ZONE_STEP
    return is_a_zone and abs(later_shift - shift) in (timedelta(0), _SUMMER_TIME)


def on_trackers_clock(bug: Bug, issue: Issue | None) -> Bug:
    """The bug with its times set back, if they run ahead. Times that lag lose to the tracker's."""
    if issue is None or "created_at" in issue.unknown:
        return bug
    lead = bug.created_at - issue.bug.created_at
    if not timedelta(0) < lead <= WIDEST_ZONE_ERROR:
        return bug
    return replace(
        bug,
        created_at=issue.bug.created_at,
        assigned_at=bug.assigned_at and bug.assigned_at - lead,
        resolved_at=bug.resolved_at and bug.resolved_at - lead,
        updated_at=bug.updated_at and bug.updated_at - lead - _SUMMER_TIME,
    )
