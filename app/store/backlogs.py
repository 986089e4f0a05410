"""What waits in each project's inbox, found by index, because scrapers ask often."""

from datetime import datetime

from sqlalchemy import func, select

from app.store.database import Session
from app.store.tables.trackers import DeliveryRow


def inbox(session: Session, project_id: int, status: str) -> tuple[int, datetime | None]:
    """How many deliveries have this status, and when the first of them came."""
    query = select(func.count(), func.min(DeliveryRow.received_at))
    query = query.where(DeliveryRow.status == status, DeliveryRow.project_id == project_id)
    count, first = session.execute(query).one()
    return count, first
