"""A project's tracker, and what is known of its issues and accounts."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import delete, or_, select

from app.store.database import Session
from app.store.tables.projects import BugRow
from app.store.tables.trackers import (
    DeliveryRow,
    TrackerAccountRow,
    TrackerIssueRow,
    TrackerRow,
)


def find(session: Session, project_id: int) -> TrackerRow | None:
    return session.get(TrackerRow, project_id)


def every(session: Session) -> list[TrackerRow]:
    return list(session.scalars(select(TrackerRow).order_by(TrackerRow.project_id)))


def forget(session: Session, project_id: int) -> None:
    """Drop all that came from the tracker, except the bugs."""
    for table in (DeliveryRow, TrackerIssueRow, TrackerAccountRow):
        session.execute(delete(table).where(table.project_id == project_id))


def issues(session: Session, project_id: int, ids: Collection[str]) -> dict[str, TrackerIssueRow]:
    query = select(TrackerIssueRow).where(
        TrackerIssueRow.project_id == project_id, TrackerIssueRow.bug_id.in_(ids)
    )
    return {row.bug_id: row for row in session.scalars(query)}


def bug_ids_by_key(session: Session, project_id: int, keys: Collection[str]) -> dict[str, str]:
    query = select(TrackerIssueRow.key, TrackerIssueRow.bug_id).where(
        TrackerIssueRow.project_id == project_id, TrackerIssueRow.key.in_(keys)
    )
    return {row.key: row.bug_id for row in session.execute(query)}


def needing_reading(session: Session, project_id: int, limit: int) -> list[TrackerIssueRow]:
    query = select(TrackerIssueRow).filter_by(needs_reading=True, project_id=project_id)
    return list(session.scalars(query.limit(limit)))


def least_recently_checked(
    session: Session, project_id: int, before: datetime, limit: int
) -> list[str]:
    """The ids of open bugs that the API has not been asked about since `before`."""
    row = TrackerIssueRow
    query = (
        select(row.bug_id)
        .join(BugRow, (BugRow.project_id == row.project_id) & (BugRow.id == row.bug_id))
        .where(row.project_id == project_id, BugRow.is_open)
        .where(or_(row.checked_at.is_(None), row.checked_at < before))
        .order_by(row.checked_at.nulls_first(), BugRow.created_at.desc())
    )
    return list(session.scalars(query.limit(limit)))


def open_issues(session: Session, project_id: int, limit: int) -> list[tuple[str, str, str]]:
    """The id, the key and the pull request of each of the newest open bugs."""
    row = TrackerIssueRow
    query = (
        select(row.bug_id, row.key, BugRow.pull_request)
        .join(BugRow, (BugRow.project_id == row.project_id) & (BugRow.id == row.bug_id))
        .where(row.project_id == project_id, BugRow.is_open)
        .order_by(BugRow.created_at.desc())
    )
    return [(bug_id, key, url) for bug_id, key, url in session.execute(query.limit(limit))]


def closings(
    session: Session, project_id: int, since: datetime | None
) -> list[tuple[str, datetime, datetime]]:
    """Each closed bug's id, when it was assigned or else reported, and when it was closed."""
    query = select(BugRow.id, BugRow.assigned_at, BugRow.created_at, BugRow.resolved_at)
    is_closed = BugRow.resolved_at >= since if since else BugRow.resolved_at.is_not(None)
    rows = session.execute(query.where(BugRow.project_id == project_id, is_closed))
    return [(bug_id, at or created, end) for bug_id, at, created, end in rows if end]


def closers(session: Session, project_id: int, since: datetime) -> set[str]:
    """The assignees of the bugs that were closed since a time."""
    query = select(BugRow.assignee).where(
        BugRow.project_id == project_id, BugRow.resolved_at >= since
    )
    return set(filter(None, session.scalars(query.distinct())))


def accounts(session: Session, project_id: int) -> dict[str, TrackerAccountRow]:
    rows = session.scalars(select(TrackerAccountRow).filter_by(project_id=project_id))
    return {row.name: row for row in rows}


def notable_accounts(session: Session, project_id: int) -> list[TrackerAccountRow]:
    """Those that were renamed, or that are not simply people who can be assigned."""
    row = TrackerAccountRow
    is_notable = or_(row.renamed_to.is_not(None), row.standing.not_in(("", "person")))
    return list(session.scalars(select(row).where(row.project_id == project_id, is_notable)))


def forget_records_with(session: Session, project_id: int, texts: Collection[str]) -> None:
    for text in texts:
        has_text = TrackerIssueRow.record.icontains(text, autoescape=True)
        session.execute(delete(TrackerIssueRow).filter_by(project_id=project_id).where(has_text))
