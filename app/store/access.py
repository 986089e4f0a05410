from sqlalchemy import select, text

from app.store.database import Session
from app.store.paging import page_of
from app.store.tables.access import AuditRow, TokenRow


def live_token(session: Session, digest: str) -> TokenRow | None:
    query = select(TokenRow).where(TokenRow.digest == digest, TokenRow.revoked_at.is_(None))
    return session.scalar(query)


def live_token_named(session: Session, name: str) -> TokenRow | None:
    query = select(TokenRow).where(TokenRow.name == name, TokenRow.revoked_at.is_(None))
    return session.scalar(query)


def lock_tokens(session: Session) -> None:
    """Keep other writers out until the transaction ends. SQLite's write lock already does."""
    if session.get_bind().dialect.name == "postgresql":
        session.execute(text("LOCK TABLE tokens IN SHARE ROW EXCLUSIVE MODE"))


def token_page(session: Session, limit: int, offset: int) -> tuple[list[TokenRow], int]:
    return page_of(session, select(TokenRow).order_by(TokenRow.id), limit, offset)


def audit_page(
    session: Session, project: str | None, limit: int, offset: int
) -> tuple[list[AuditRow], int]:
    """Newest first."""
    query = select(AuditRow).order_by(AuditRow.id.desc())
    if project is not None:
        query = query.where(AuditRow.project == project)
    return page_of(session, query, limit, offset)
