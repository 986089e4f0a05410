"""Daily plans, their recommendations, and the answers that people gave."""

from datetime import date, datetime
from typing import Any

from sqlalchemy import ForeignKey, ForeignKeyConstraint, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.store.tables.base import NEVER_REUSE_IDS, Base, Id, ProjectId


class PlanRow(Base):
    __tablename__ = "plans"
    __table_args__ = (UniqueConstraint("project_id", "date"), NEVER_REUSE_IDS)

    id: Mapped[Id]
    project_id: Mapped[ProjectId]
    date: Mapped[date]
    policy: Mapped[str]
    model_version: Mapped[int | None]
    made_at: Mapped[datetime]
    backlog: Mapped[int]
    stale: Mapped[list[dict[str, Any]]]
    notices: Mapped[list[str]]
    recommendations: Mapped[list["RecommendationRow"]] = relationship(
        back_populates="plan", cascade="all, delete-orphan", order_by="RecommendationRow.position"
    )


class RecommendationRow(Base):
    __tablename__ = "recommendations"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[Id]
    plan_id: Mapped[int] = mapped_column(ForeignKey("plans.id", ondelete="CASCADE"), index=True)
    # An answered recommendation outlives planning again, but has no position in the new list.
    position: Mapped[int | None]
    bug_id: Mapped[str]
    action: Mapped[str]
    developer: Mapped[str | None]
    model_version: Mapped[int | None]
    details: Mapped[dict[str, Any]]
    status: Mapped[str]
    assigned_to: Mapped[str | None]
    answered_at: Mapped[datetime | None]
    answered_by: Mapped[str | None]
    plan: Mapped[PlanRow] = relationship(back_populates="recommendations")


class DeclineRow(Base):
    __tablename__ = "declines"

    project_id: Mapped[ProjectId] = mapped_column(primary_key=True)
    bug_id: Mapped[str] = mapped_column(primary_key=True)
    developer: Mapped[str] = mapped_column(primary_key=True)
    declined_at: Mapped[datetime]


class SnoozeRow(Base):
    """At most one for a bug. It stays after its day, from which the bug's age then counts."""

    __tablename__ = "snoozes"
    __table_args__ = (
        ForeignKeyConstraint(
            ["project_id", "bug_id"], ["bugs.project_id", "bugs.id"], ondelete="CASCADE"
        ),
    )

    project_id: Mapped[int] = mapped_column(primary_key=True)
    bug_id: Mapped[str] = mapped_column(primary_key=True)
    until: Mapped[date]
    snoozed_at: Mapped[datetime]
