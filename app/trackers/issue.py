"""An issue as a tracker states it, before the project's mapping."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from app.domain import Bug


@dataclass(frozen=True, slots=True)
class Account:
    name: str
    """What people call it: the login, or the display name where there are no logins."""
    key: str = ""
    """What the tracker's API calls it, if that differs."""
    is_display_name: bool = False

    def is_same(self, other: "Account") -> bool:
        if self.key and other.key:
            return self.key == other.key
        return self.name.casefold() == other.name.casefold()


@dataclass(frozen=True, slots=True)
class Fixer:
    """The author of the pull request or commit that closed an issue."""

    name: str
    started_at: datetime | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Issue:
    bug: Bug
    key: str = ""
    """The tracker's internal id, where events refer to issues by it."""
    assignees: tuple[Account, ...] = ()
    assigned_at: Mapping[str, datetime] = field(default_factory=dict)
    """When each account was last assigned, as far as the source says."""
    fields: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Custom fields, for `Mapper.apply`."""
    unknown: frozenset[str] = frozenset()
    """The fields of `bug` that the source leaves out, which must not replace what is stored."""
    fixer: Fixer | None = None
    has_blockers: bool = False
    """The source counts blockers without naming them."""

    @property
    def changed_at(self) -> datetime:
        return self.bug.updated_at or self.bug.created_at

    def blocked_by(self, blockers: Iterable[str]) -> "Issue":
        bug = replace(self.bug, depends_on=tuple(blockers))
        return replace(self, bug=bug, unknown=self.unknown - {"depends_on"})
