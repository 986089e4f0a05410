from collections import Counter
from typing import Literal

from pydantic import Field

from app.schemas.access import Projects
from app.schemas.base import Document, Name, Request, example


class StatusDocument(Document):
    status: Literal["ok"] = "ok"


class CopyReport(Document):
    revision: str
    rows: dict[str, int]
    """By table."""

    @property
    def holds_secrets(self) -> bool:
        return bool(self.rows["trackers"] or self.rows["digests"])


class ErasureRequest(Request):
    model_config = example({"accounts": ["dev004", "dev004@example.org"]})

    accounts: list[Name] = Field(min_length=1, max_length=100)
    """One person's logins, addresses and names. Aliases that a project knows are added."""
    projects: Projects | None = None
    """Null means every project."""


class ErasureReport(Document):
    pseudonym: str
    """The random name under which their past fixes stay."""
    changed: Counter[str] = Field(default_factory=Counter)
    """How many records of each kind were changed or deleted."""
    notes: list[str] = []
    """What was left, and what remains to be done elsewhere."""
