from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from sqlalchemy import Row, func, insert, select
from sqlalchemy.orm import defer, joinedload

from app.domain import Bug
from app.store.database import Session
from app.store.paging import page_of
from app.store.tables.access import AuditRow
from app.store.tables.plans import DeclineRow, PlanRow, RecommendationRow
from app.store.tables.projects import BugRow


def find(session: Session, project_id: int, day: date) -> PlanRow | None:
    """The day's plan with its recommendations, read in one query so that the two agree."""
    query = select(PlanRow).where(PlanRow.project_id == project_id, PlanRow.date == day)
    # The join would repeat the long list of stale assignments in every row.
    rows = session.scalars(query.options(joinedload(PlanRow.recommendations), defer(PlanRow.stale)))
    return rows.unique().one_or_none()


def exists(session: Session, project_id: int, day: date) -> bool:
    return made_at(session, project_id, day) is not None


def made_at(session: Session, project_id: int, day: date) -> datetime | None:
    return session.scalar(select(PlanRow.made_at).filter_by(project_id=project_id, date=day))


def latest(session: Session, project_id: int, up_to: date) -> PlanRow | None:
    query = select(PlanRow).where(PlanRow.project_id == project_id, PlanRow.date <= up_to)
    return session.scalar(query.order_by(PlanRow.date.desc()).limit(1))


def latest_day(session: Session, project_id: int) -> date | None:
    return session.scalar(select(func.max(PlanRow.date)).filter_by(project_id=project_id))


def page(session: Session, project_id: int, limit: int, offset: int) -> tuple[list[PlanRow], int]:
    """Newest first."""
    query = select(PlanRow).where(PlanRow.project_id == project_id).order_by(PlanRow.date.desc())
    return page_of(session, query, limit, offset)


def unanswered_offers(session: Session, plan_id: int) -> dict[str, str]:
    """Bug id to developer."""
    row = RecommendationRow
    query = select(row.bug_id, row.developer).filter_by(plan_id=plan_id, status="pending")
    return {bug_id: developer for bug_id, developer in session.execute(query) if developer}


def add_recommendations(
    session: Session, plan: PlanRow, new: Sequence[tuple[int, dict[str, Any]]]
) -> None:
    """Each by its position and details. As objects, SQLite would take a statement for each."""
    session.flush()
    shared = {"plan_id": plan.id, "model_version": plan.model_version, "status": "pending"}
    rows = [
        {name: details[name] for name in ("bug_id", "action", "developer")}
        | {"position": position, "details": details, **shared}
        for position, details in new
    ]
    if rows:
        session.execute(insert(RecommendationRow).execution_options(render_nulls=True), rows)
    session.expire(plan, ["recommendations"])


def find_recommendation(
    session: Session, project_id: int, recommendation_id: int
) -> RecommendationRow | None:
    query = select(RecommendationRow).join(PlanRow).where(PlanRow.project_id == project_id)
    return session.scalar(query.where(RecommendationRow.id == recommendation_id))


def blockers(session: Session, project_id: int) -> set[str]:
    """The bugs that the latest plan says others are blocked by."""
    plans = select(PlanRow.id).filter_by(project_id=project_id).order_by(PlanRow.date.desc())
    latest = plans.limit(1).scalar_subquery()
    query = select(RecommendationRow.details).filter_by(plan_id=latest, action="blocked")
    return {bug_id for details in session.scalars(query) for bug_id in details["blocked_by"]}


def accepted_by(session: Session, project_id: int, bug_id: str) -> str | None:
    """Who last gave the bug to someone."""
    row = RecommendationRow
    query = select(row.answered_by).join_from(row, PlanRow).where(PlanRow.project_id == project_id)
    query = query.where(row.bug_id == bug_id, row.assigned_to.is_not(None))
    return session.scalar(query.order_by(row.answered_at.desc(), row.id.desc()).limit(1))


def answer_counts(
    session: Session, project_id: int
) -> Sequence[Row[date, int | None, str, str | None, int]]:
    """Counts of the assignments recommended, by day, model version, status and who answered."""
    row = RecommendationRow
    groups = (PlanRow.date, row.model_version, row.status, row.answered_by)
    query = (
        select(*groups, func.count())
        .join_from(RecommendationRow, PlanRow)
        .where(PlanRow.project_id == project_id, RecommendationRow.action == "assign")
        .group_by(*groups)
        .order_by(PlanRow.date)
    )
    return session.execute(query).all()


def declines(session: Session, project_id: int, before: datetime | None) -> list[DeclineRow]:
    query = select(DeclineRow).where(DeclineRow.project_id == project_id)
    return list(session.scalars(query.where(DeclineRow.declined_at < before) if before else query))


def declines_of(session: Session, project_id: int, bug_id: str) -> list[DeclineRow]:
    return list(session.scalars(select(DeclineRow).filter_by(project_id=project_id, bug_id=bug_id)))


def latest_audited(session: Session, project: str) -> list[tuple[int, datetime]]:
    """The last entry of the project, and of the installation. The project's lock puts its entries
    in order, so with its bugs' revision this changes whenever its plan may have."""
    ids = [
        select(func.max(AuditRow.id)).where(AuditRow.project == name).scalar_subquery()
        for name in (project, None)
    ]
    rows = session.execute(select(AuditRow.id, AuditRow.at).where(AuditRow.id.in_(ids)))
    return sorted((row.id, row.at) for row in rows)


def unclosed_duplicates(session: Session, project_id: int, limit: int) -> list[Bug]:
    """Without their text."""
    columns = BugRow.id, BugRow.title, BugRow.url, BugRow.created_at
    query = select(BugRow.confirmed_original, *columns).where(
        BugRow.project_id == project_id, BugRow.is_open, BugRow.confirmed_original.is_not(None)
    )
    rows = session.execute(query.order_by(BugRow.created_at.desc()).limit(limit))
    return [
        Bug(id=bug_id, title=title, url=url, created_at=at, duplicate_of=(original or "",))
        for original, bug_id, title, url, at in rows
    ]
