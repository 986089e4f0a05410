"""How the installation is doing, read from the database so that every process says the same."""

from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from typing import get_args

from app.errors import DatabaseUnavailableError
from app.schemas.jobs import JobStatus
from app.services.context import Context
from app.store import (
    bugs,
    deliveries,
    jobs,
    model_versions,
    plans,
    projects,
    schema,
    trackers,
    writes,
)
from app.store.database import Session
from app.store.tables.jobs import WorkerRow
from app.store.tables.projects import ProjectRow


@dataclass(frozen=True, slots=True)
class ProjectHealth:
    plan_overdue_seconds: float
    model_age_seconds: float
    training_failed: bool
    inbox_pending: int
    inbox_failed: int
    inbox_wait_seconds: float
    sync_failed: bool
    writes_failed: int


@dataclass(frozen=True, slots=True)
class Health:
    workers: int
    failing_duties: int
    jobs: dict[str, int]
    """By status."""
    job_wait: float
    projects: dict[str, ProjectHealth]


def require_ready(context: Context) -> None:
    if not schema.is_current(context.database):
        raise DatabaseUnavailableError(
            "The database does not have this version's tables.", "Run `adptriage migrate`."
        )


def read_health(context: Context) -> Health:
    now = context.now()
    with context.database.reading() as session:
        alive = _alive(session, context)
        return Health(
            workers=len(alive),
            failing_duties=len({name for row in alive for name in row.failing_duties}),
            jobs=dict.fromkeys(get_args(JobStatus), 0) | jobs.count_by_status(session),
            job_wait=_seconds_since(jobs.oldest_queued_at(session), now),
            projects={row.name: _project(session, row, now) for row in projects.every(session)},
        )


def report_alive(context: Context, worker_id: str, host: str, failing_duties: list[str]) -> None:
    row = WorkerRow(id=worker_id, host=host, seen_at=context.now(), failing_duties=failing_duties)
    with context.database.transaction() as session:
        session.merge(row)


def report_stopped(context: Context, worker_id: str) -> None:
    with context.database.transaction() as session:
        jobs.remove_worker(session, worker_id)


def has_live_worker(context: Context, host: str) -> bool:
    with context.database.reading() as session:
        return any(row.host == host for row in _alive(session, context))


def _alive(session: Session, context: Context) -> list[WorkerRow]:
    return jobs.workers_seen_since(session, context.now() - context.installation.job_timeout)


def _project(session: Session, project: ProjectRow, now: datetime) -> ProjectHealth:
    model = model_versions.find(session, project.id, project.active_model_version or 0)
    training = jobs.last_finished(session, project.id, "train")
    trained_since = training and model and model.created_at > training.created_at
    pending, first_pending = deliveries.backlog(session, project.id, "pending")
    failed, _ = deliveries.backlog(session, project.id, "failed")
    tracker = trackers.find(session, project.id)
    return ProjectHealth(
        plan_overdue_seconds=_seconds_since(_plan_due_at(session, project, now), now),
        model_age_seconds=_seconds_since(model.created_at if model else None, now),
        training_failed=bool(training and training.status == "failed" and not trained_since),
        inbox_pending=pending,
        inbox_failed=failed,
        inbox_wait_seconds=_seconds_since(first_pending, now),
        sync_failed=bool(tracker and tracker.sync_error),
        writes_failed=writes.counts(session, project.id).get("failed", 0),
    )


def _plan_due_at(session: Session, project: ProjectRow, now: datetime) -> datetime | None:
    """When the first plan after the latest was due, so that midnight does not clear a miss."""
    if not bugs.has_any(session, project.id):
        return None
    settings = project.settings
    latest = plans.latest(session, project.id, up_to=settings.day_of(now))
    day = latest.date + timedelta(days=1) if latest else settings.day_of(project.created_at)
    due_at = datetime.combine(day, time(settings.plan_hour), settings.zone).astimezone(UTC)
    return max(due_at, project.created_at)


def _seconds_since(moment: datetime | None, now: datetime) -> float:
    return max((now - moment).total_seconds(), 0) if moment else 0
