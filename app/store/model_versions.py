from sqlalchemy import select

from app.store.database import Session
from app.store.paging import page_of
from app.store.tables.projects import ModelVersionRow


def find(session: Session, project_id: int, version: int) -> ModelVersionRow | None:
    return session.get(ModelVersionRow, (project_id, version))


def page(
    session: Session, project_id: int, limit: int, offset: int
) -> tuple[list[ModelVersionRow], int]:
    """Newest first."""
    query = select(ModelVersionRow).where(ModelVersionRow.project_id == project_id)
    return page_of(session, query.order_by(ModelVersionRow.version.desc()), limit, offset)


def newest(session: Session, project_id: int) -> ModelVersionRow | None:
    rows, _ = page(session, project_id, limit=1, offset=0)
    return rows[0] if rows else None
