"""When a project is retrained without being asked."""

from datetime import datetime, timedelta

from app.schemas.models import TrainRequest
from app.services.context import Context, open_project
from app.services.operations.jobs import enqueue
from app.store import bugs, jobs, model_versions, projects
from app.store.database import Session
from app.store.tables.projects import ProjectRow

_TIME_TO_SET_UP = timedelta(days=1)


def queue_due_retraining(context: Context) -> list[str]:
    """Queue a training job for each project that is due one, and name those projects."""
    with context.database.reading() as session:
        due = [row.name for row in projects.every(session) if _is_due(session, row, context.now())]
    queued = []
    for name in due:
        with context.database.transaction() as session:
            project = open_project(session, context, name, "admin", lock=True)
            if _is_due(session, project, context.now()):
                active = model_versions.find(session, project.id, project.active_model_version or 0)
                request = TrainRequest(seed=active.seed if active else 0)
                enqueue(session, context, project, "train", request.model_dump(mode="json"))
                queued.append(name)
    return queued


def _is_due(session: Session, project: ProjectRow, now: datetime) -> bool:
    """Due when its interval has passed since the last try, and there is something new to learn."""
    settings = project.settings
    last_fix = bugs.last_resolution(session, project.id)
    if not settings.retrain_days or last_fix is None:
        return False
    interval = timedelta(days=settings.retrain_days)
    last_job = jobs.newest(session, project.id, "train")
    if last_job and now - last_job.created_at < interval:
        return False
    newest = model_versions.newest(session, project.id)
    if newest is None:
        return now - project.created_at >= _TIME_TO_SET_UP
    return now - newest.created_at >= interval and last_fix >= settings.start_of(newest.as_of)
