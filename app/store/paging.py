from typing import Any

from sqlalchemy import Select, func, select

from app.store.database import Session


def page_of(session: Session, query: Select[Any], limit: int, offset: int) -> tuple[list[Any], int]:
    """One page of an ordered query's rows, and how many there are in all."""
    total = session.scalar(select(func.count()).select_from(query.order_by(None).subquery()))
    return list(session.scalars(query.limit(limit).offset(offset))), total or 0
