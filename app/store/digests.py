from sqlalchemy import select

from app.store.database import Session
from app.store.tables.projects import ProjectRow
from app.store.tables.web import DigestRow


def find(session: Session, project_id: int) -> DigestRow | None:
    return session.get(DigestRow, project_id)


def every(session: Session) -> list[tuple[ProjectRow, DigestRow]]:
    query = select(ProjectRow, DigestRow).join(DigestRow).order_by(ProjectRow.name)
    return [(project, digest) for project, digest in session.execute(query)]
