"""Starting a sync: now, as a job, or when the schedule says so."""

from dataclasses import replace
from datetime import datetime, timedelta

from app.domain import Progress, no_progress
from app.errors import TrackerError
from app.schemas.jobs import JobDocument
from app.schemas.trackers import SyncReport, SyncRequest
from app.services.access.encryption import UnreadableSecretError
from app.services.context import Context
from app.services.operations.jobs import enqueue
from app.services.trackers.sources import callable_source, is_callable, open_tracker
from app.services.trackers.sync_run import SyncRun
from app.store import jobs, trackers
from app.store.database import Session
from app.store.tables.trackers import TrackerRow
from app.trackers.http import Patience
from app.trackers.kinds import open_api


def sync(
    context: Context,
    name: str,
    request: SyncRequest,
    progress: Progress = no_progress,
    patience: Patience | None = None,
) -> SyncReport:
    with context.database.transaction() as session:
        tracker = open_tracker(session, context, name, "triager", lock=True)
        tracker.sync_tried_at = context.now()
    run = SyncRun(context, tracker, request, progress)
    try:
        source = callable_source(context, tracker)
        progress("Checking the tracker", 0.0)
        with open_api(source, replace(patience or Patience(), on_wait=run.tell), check=True) as api:
            return run.through(api)
    except (TrackerError, UnreadableSecretError) as error:
        with context.database.transaction() as session:
            open_tracker(session, context, name, "triager", lock=True).sync_error = str(error)
        raise


def request_sync(context: Context, name: str, request: SyncRequest) -> JobDocument:
    with context.database.transaction() as session:
        tracker = open_tracker(session, context, name, "triager", lock=True)
        callable_source(context, tracker)
        return enqueue(session, context, tracker.project, "sync", request.model_dump())


def queue_due_syncs(context: Context) -> list[str]:
    """Queue a job for each project that is due a sync, and name those projects."""
    with context.database.reading() as session:
        due = [
            t.project.name for t in trackers.every(session) if _is_due(session, t, context.now())
        ]
    queued = []
    for name in due:
        with context.database.transaction() as session:
            tracker = open_tracker(session, context, name, "triager", lock=True)
            if _is_due(session, tracker, context.now()):
                tracker.sync_tried_at = context.now()
                enqueue(session, context, tracker.project, "sync", SyncRequest().model_dump())
                queued.append(name)
    return queued


def _is_due(session: Session, tracker: TrackerRow, now: datetime) -> bool:
    if not (is_callable(tracker) and tracker.sync_minutes):
        return False
    tried_at = tracker.sync_tried_at
    if tried_at and now - tried_at < timedelta(minutes=tracker.sync_minutes):
        return False
    last_jobs = (jobs.newest(session, tracker.project_id, kind) for kind in ("sync", "connect"))
    return not any(job and job.status in ("queued", "running") for job in last_jobs)
