"""What was done about a person that no later sync or import may undo."""

from datetime import datetime

from sqlalchemy import Text
from sqlalchemy.orm import Mapped, mapped_column

from app.domain import ComebackCause
from app.store.tables.base import Base, ProjectId


class ComebackRow(Base):
    """The latest way in which a bug left one person. The bug may have another holder since."""

    __tablename__ = "comebacks"

    project_id: Mapped[ProjectId] = mapped_column(primary_key=True)
    bug_id: Mapped[str] = mapped_column(primary_key=True)
    developer: Mapped[str] = mapped_column(primary_key=True)
    cause: Mapped[ComebackCause] = mapped_column(Text)
    was_accepted: Mapped[bool] = mapped_column(default=False)
    at: Mapped[datetime]
    # The source's time of the latest removal, by which its history is not counted twice.
    removed_at: Mapped[datetime | None]
    # Stored before we unassign them, so that the tracker's echo does not pass for a human's act.
    is_undoing: Mapped[bool] = mapped_column(default=False)


class ErasedAccountRow(Base):
    """Enough to know an erased account when it arrives again, without holding its name."""

    __tablename__ = "erased_accounts"

    project_id: Mapped[ProjectId] = mapped_column(primary_key=True)
    digest: Mapped[str] = mapped_column(primary_key=True)
    length: Mapped[int]
    pseudonym: Mapped[str]
