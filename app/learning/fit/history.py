"""Who fixed what, and when: all that is kept of past bugs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from app.domain import Bug
from app.engine.arrays import BoolArray, IntArray
from app.learning.cleaning import assignment_time, fixing_days, is_meta
from app.learning.fit.tokens import TRAITS, Traits, traits_of


@dataclass(frozen=True, eq=False)
class History:
    """Fixes by people, one a row. Days are ordinals of dates in the project's time zone."""

    ids: tuple[str, ...]
    fixers: tuple[str, ...]
    components: tuple[tuple[str, ...], ...]
    reported: IntArray
    resolved: IntArray
    days: IntArray
    """Fixing days."""
    dated: BoolArray
    """Whether they count from an assignment, and not from the report."""
    read_traits: Callable[[], Traits]
    """Reading the text is the slow part, and the roster does without it."""

    @classmethod
    def of(cls, fixes: Sequence[Bug], zone: tzinfo) -> Self:
        """The rows are the fixes in the order given, which `fixes_among` picks."""
        reported = np.array([b.created_at.astimezone(zone).toordinal() for b in fixes], np.int64)
        resolved = [(b.resolved_at or b.created_at).astimezone(zone).toordinal() for b in fixes]
        return cls(
            ids=tuple(bug.id for bug in fixes),
            fixers=tuple(bug.assignee or "" for bug in fixes),
            components=tuple(bug.components for bug in fixes),
            reported=reported,
            resolved=np.maximum(reported, np.array(resolved, np.int64)),
            days=np.array([fixing_days(bug, zone) for bug in fixes], np.int64),
            dated=np.array([assignment_time(bug) is not None for bug in fixes], bool),
            read_traits=lambda: traits_of(fixes),
        )

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def traits(self) -> Traits:
        return self.read_traits()

    @cached_property
    def developers(self) -> tuple[str, ...]:
        return tuple(sorted(set(self.fixers)))

    def positions(self, logins: Sequence[str]) -> IntArray:
        """Where each row's fixer stands among the logins, or -1."""
        position = {login: index for index, login in enumerate(logins)}
        return np.array([position.get(fixer, -1) for fixer in self.fixers], np.int64)

    def within(self, days: int, of: int) -> BoolArray:
        """The rows resolved in so many days before a day."""
        return (self.resolved < of) & (self.resolved >= of - days)

    def days_covered(self, days: int, of: int) -> int:
        """How many of the days before a day the history reaches back over."""
        return min(of - int(self.resolved.min(initial=of)), days)

    def select(self, wanted: BoolArray) -> "History":
        if wanted.all():
            return self
        rows = np.flatnonzero(wanted)
        listed = rows.tolist()
        return History(
            ids=tuple(self.ids[row] for row in listed),
            fixers=tuple(self.fixers[row] for row in listed),
            components=tuple(self.components[row] for row in listed),
            reported=self.reported[rows],
            resolved=self.resolved[rows],
            days=self.days[rows],
            dated=self.dated[rows],
            read_traits=lambda: {name: counts[rows] for name, counts in self.traits.items()},
        )

    def followed_by(self, later: "History") -> "History":
        """Both histories. A bug that was reopened and fixed again counts once, as it ended."""
        if not later:
            return self
        again = frozenset(later.ids)
        first = self.select(np.array([bug_id not in again for bug_id in self.ids], bool))
        return History(
            ids=first.ids + later.ids,
            fixers=first.fixers + later.fixers,
            components=first.components + later.components,
            reported=np.concatenate([first.reported, later.reported]),
            resolved=np.concatenate([first.resolved, later.resolved]),
            days=np.concatenate([first.days, later.days]),
            dated=np.concatenate([first.dated, later.dated]),
            read_traits=lambda: {
                name: sparse.vstack([first.traits[name], later.traits[name]], format="csr")
                for name in TRAITS
            },
        )

    def renamed(self, login_of: Callable[[str], str | None]) -> "History":
        """With each fixer under a new login. The fixes of those who get None are dropped."""
        logins = {old: login_of(old) or "" for old in self.developers}
        if all(old == new for old, new in logins.items()):
            return self
        fixers = tuple(logins[fixer] for fixer in self.fixers)
        named = replace(self, fixers=fixers, read_traits=lambda: self.traits)
        return named.select(np.array([bool(fixer) for fixer in fixers], bool))


def fixes_among(bugs: Iterable[Bug]) -> list[Bug]:
    """The bugs that a person fixed, in the order of their fixes."""
    fixes = (bug for bug in bugs if bug.is_fixed and bug.assignee and not is_meta(bug))
    return sorted(fixes, key=lambda bug: (bug.resolved_at, bug.id))
