"""The work that people have in a project, read for the sake of another project's plan."""

from collections.abc import Sequence
from datetime import date, datetime

from sqlalchemy import ColumnElement, Row, func, select
from sqlalchemy.orm import aliased

from app.store.database import Session
from app.store.tables.plans import PlanRow, RecommendationRow
from app.store.tables.projects import BugRow

_HOLDER = func.coalesce(BugRow.accepted_developer, BugRow.assignee)


def held_since(
    session: Session, project_id: int, since: datetime, asker_id: int
) -> Sequence[Row[str, str]]:
    """The holder and the address of each open bug that was assigned since then."""
    assigned_at = func.coalesce(BugRow.accepted_at, BugRow.assigned_at, BugRow.created_at)
    query = select(_HOLDER, BugRow.url).where(_open_only_in(project_id, asker_id))
    return session.execute(query.where(_HOLDER.is_not(None), assigned_at >= since)).all()


def offered_since(
    session: Session, project_id: int, since: date, asker_id: int
) -> Sequence[Row[str | None, str, str]]:
    """The person, the address and the holder of each unanswered assignment of the latest plan."""
    plans = select(PlanRow.id).where(PlanRow.project_id == project_id, PlanRow.date >= since)
    latest = plans.order_by(PlanRow.date.desc()).limit(1).scalar_subquery()
    row = RecommendationRow
    query = (
        select(row.developer, BugRow.url, _HOLDER)
        .join(BugRow, BugRow.id == row.bug_id)
        .where(row.plan_id == latest, row.status == "pending", row.action == "assign")
    )
    return session.execute(query.where(_open_only_in(project_id, asker_id))).all()


def _open_only_in(project_id: int, asker_id: int) -> ColumnElement[bool]:
    """A bug that the asking project has too, by its id and title, is that project's to count."""
    own = aliased(BugRow)
    same = select(own.id).where(
        own.project_id == asker_id, own.id == BugRow.id, own.title == BugRow.title
    )
    return (BugRow.project_id == project_id) & BugRow.is_open & ~same.exists()
