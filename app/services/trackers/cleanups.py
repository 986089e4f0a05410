"""Finding the days on which someone closed old bugs in bulk, which fixed none of them."""

from collections import defaultdict
from datetime import date, datetime, timedelta

from app.services.trackers.merging import merge_updates, record_of
from app.store import bugs, trackers
from app.store.database import Session
from app.store.tables.trackers import TrackerRow
from app.trackers.issue import LONG_OPEN
from app.trackers.merged_issue import in_cleanup

_FEWEST = 10
"""Fewer long-open bugs than this may really be fixed in a day."""


def mark_cleanups(session: Session, tracker: TrackerRow, since: datetime | None) -> None:
    """Among the closings since a time. The project must be locked."""
    project, days = tracker.project, defaultdict[date, dict[str, datetime]](dict)
    start, settings = since and since - timedelta(days=1), project.settings
    for bug_id, began_at, resolved_at in trackers.closings(session, project.id, start):
        if resolved_at - began_at >= LONG_OPEN:
            days[settings.day_of(resolved_at)][bug_id] = resolved_at
    for closed in (each for each in days.values() if len(each) >= _FEWEST):
        stored = bugs.find_many(session, project.id, closed)
        records = {
            n: record_of(row) for n, row in trackers.issues(session, project.id, closed).items()
        }
        marked = [n for n, record in records.items() if record.is_in_cleanup(stored[n].reported)]
        fixes = [
            n
            for n, record in records.items()
            if (bug := stored[n].reported).is_fixed and not record.is_closed_by_code(bug)
        ]
        if fixes and len(marked) + len(fixes) >= _FEWEST:
            merge_updates(session, tracker, [in_cleanup(n, closed[n]) for n in fixes])
            project.plan_outdated = True
