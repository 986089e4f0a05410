"""An issue as a tracker states it, before the project's mapping."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from app.domain import Bug

_AWAITS_ANSWER = re.compile(
    r"needs?[ _-]?(more )?info(rmation)?"
    r"|(waiting (for|on)|awaiting) (reporter|customer|user|feedback|info(rmation)?)",
    re.IGNORECASE,
)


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
    unassigned_at: Mapping[str, datetime] = field(default_factory=dict)
    """When each account was last taken off it. Jira's are under their ids, then their names."""
    fields: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Custom fields, for `Mapper.apply`."""
    unknown: frozenset[str] = frozenset()
    """The fields of `bug` that the source leaves out, which must not replace what is stored."""
    fixer: Fixer | None = None
    has_blockers: bool = False
    """The source counts blockers without naming them."""
    is_history_cut: bool = False
    """The source gave only a part of its history with it."""

    @property
    def changed_at(self) -> datetime:
        return self.bug.updated_at or self.bug.created_at

    @property
    def may_have_lost_someone(self) -> bool:
        """Whether its history is worth reading for people who were taken off it."""
        return self.bug.is_open and self.changed_at > self.bug.created_at

    def knowing(self, **fields: Any) -> "Issue":
        """With these fields of its bug, which another request has told."""
        return replace(self, bug=replace(self.bug, **fields), unknown=self.unknown - fields.keys())


def awaits_answer(status: str) -> bool:
    """Whether a workflow's status says that the reporter has been asked for more."""
    return bool(_AWAITS_ANSWER.fullmatch(status))


def latest_times(times: Iterable[tuple[str, datetime | None]]) -> dict[str, datetime]:
    """For each name, in their order, the latest of its times."""
    latest: dict[str, datetime] = {}
    for name, at in times:
        if name and at:
            latest[name] = max(at, latest.get(name, at))
    return latest
