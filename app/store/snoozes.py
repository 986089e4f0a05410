from datetime import date, datetime

from sqlalchemy import select

from app.store.database import Session
from app.store.tables.plans import SnoozeRow


def find(session: Session, project_id: int, bug_id: str) -> SnoozeRow | None:
    return session.get(SnoozeRow, (project_id, bug_id))


def remove(session: Session, project_id: int, bug_id: str) -> None:
    if row := find(session, project_id, bug_id):
        session.delete(row)
        session.flush()


def by_bug(session: Session, project_id: int, before: datetime | None) -> dict[str, date]:
    query = select(SnoozeRow.bug_id, SnoozeRow.until).where(SnoozeRow.project_id == project_id)
    rows = session.execute(query.where(SnoozeRow.snoozed_at < before) if before else query)
    return {row.bug_id: row.until for row in rows}
