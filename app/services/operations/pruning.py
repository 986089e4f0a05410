"""Keeping the database from growing with what is over. Deliveries are pruned by their inbox."""

from datetime import timedelta

from app.services.context import Context
from app.store import comebacks, pruning

_JOBS_KEPT = timedelta(days=30)
_DEAD_WORKERS_KEPT = timedelta(days=2)


def prune(context: Context) -> None:
    now = context.now()
    with context.database.transaction() as session:
        pruning.prune_jobs(session, now - _JOBS_KEPT)
        pruning.prune_workers(session, now - _DEAD_WORKERS_KEPT)
        comebacks.prune(session)
        pruning.prune_expired(session, now)
