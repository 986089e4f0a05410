"""Deleting what nobody will look at again."""

from datetime import datetime

from sqlalchemy import delete, func, select

from app.store.database import Session
from app.store.tables import Base
from app.store.tables.jobs import JobRow, WorkerRow


def prune_jobs(session: Session, finished_before: datetime) -> None:
    """A project's latest job of each kind and outcome stays: retraining and pages read it."""
    latest = select(func.max(JobRow.id)).group_by(JobRow.project_id, JobRow.kind, JobRow.status)
    old = JobRow.finished_at < finished_before, JobRow.id.not_in(latest)
    session.execute(delete(JobRow).where(*old))


def prune_workers(session: Session, silent_since: datetime) -> None:
    session.execute(delete(WorkerRow).where(WorkerRow.seen_at < silent_since))


def prune_expired(session: Session, now: datetime) -> None:
    for table in Base.metadata.sorted_tables:
        if "expires_at" in table.columns:
            session.execute(table.delete().where(table.c.expires_at < now))
