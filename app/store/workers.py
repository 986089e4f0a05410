from datetime import datetime

from sqlalchemy import delete, select

from app.store.database import Session
from app.store.tables.jobs import WorkerRow


def seen_since(session: Session, moment: datetime) -> list[WorkerRow]:
    return list(session.scalars(select(WorkerRow).where(WorkerRow.seen_at >= moment)))


def remove(session: Session, worker_id: str) -> None:
    session.execute(delete(WorkerRow).where(WorkerRow.id == worker_id))
