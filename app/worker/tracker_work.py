import time
from typing import Any

from app.domain import Progress
from app.schemas.trackers import SyncRequest
from app.services.context import Context
from app.services.operations.jobs import Task
from app.services.trackers.applying import apply_pending
from app.services.trackers.between_syncs import call_trackers
from app.services.trackers.connecting import sync_train_and_plan
from app.services.trackers.deliveries import prune_deliveries
from app.services.trackers.sync import queue_due_syncs, sync
from app.trackers.http import Patience
from app.worker.work import Duties, Handlers

_LONGEST_TURN_SECONDS = 5
_PATIENCE = Patience(longest_wait=120)
"""Other projects' syncs queue behind this one, and its next turn carries on where it stopped."""


def _sync(context: Context, task: Task, progress: Progress) -> dict[str, Any]:
    request = SyncRequest.model_validate(task.parameters)
    return sync(context, task.project, request, progress, _PATIENCE).model_dump(mode="json")


def _connect(context: Context, task: Task, progress: Progress) -> dict[str, Any]:
    report = sync_train_and_plan(context, task.project, progress)
    return report.model_dump(mode="json", exclude={"plan"})


HANDLERS: Handlers = {"sync": _sync, "connect": _connect}


def duties(context: Context) -> Duties:
    return {
        "Applying deliveries": (0.25, lambda: _drain_inbox(context)),
        "Calling trackers": (1, lambda: call_trackers(context)),
        "Scheduling syncs": (20, lambda: queue_due_syncs(context)),
        "Pruning deliveries": (3600, lambda: prune_deliveries(context)),
    }


def _drain_inbox(context: Context) -> None:
    """A turn has an end, so that a worker can stop in the middle of a burst."""
    deadline = time.monotonic() + _LONGEST_TURN_SECONDS
    while apply_pending(context) and time.monotonic() < deadline:
        pass
