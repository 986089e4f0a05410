"""When each developer can next take a bug: today's free slots, and those about to come free."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from app.engine.arrays import BoolArray, FloatArray, IntArray

LOOKAHEAD_DAYS = 14
NEVER = 367
"""The wait for someone who has no working day in the coming year."""

_MOST_LATER_DAYS = 3


@dataclass(frozen=True)
class Schedule:
    """One developer's coming days, each counted from today."""

    slots: int
    releases: Sequence[int]
    """When each bug that they hold is expected to end."""
    pace: int
    """The days that a bug usually takes them."""
    next_working_day: Callable[[int], int]
    """The first day at work from a given day on, or `NEVER`."""

    @cached_property
    def free_in(self) -> int:
        if not self.slots:
            return NEVER
        surplus = len(self.releases) - self.slots
        return self.next_working_day(sorted(self.releases)[surplus] if surplus >= 0 else 0)

    def is_guess(self, wait: int) -> bool:
        return len(self.releases) >= self.slots or wait > self.free_in

    def openings(self) -> Counter[tuple[int, int]]:
        """How many bugs they can start, by the day and about how many slots are free then."""
        found: Counter[tuple[int, int]] = Counter()
        if (first := self.free_in) >= NEVER:
            return found
        spare, level = self.slots - len(self.releases), 1
        while level // 2 < spare:
            found[first, min(level, self.slots)] += min(level, spare) - level // 2
            level *= 2
        ending = sorted(self.releases)[-self.slots :]
        horizon = max(LOOKAHEAD_DAYS, first)
        later = Counter(self.next_working_day(day) for day in ending if day <= horizon)
        # A slot that is taken at its first opening comes free once more.
        for day, count in [*later.items(), (first, found.total())]:
            if count and day + self.pace <= horizon:
                later[self.next_working_day(day + self.pace)] += count
        soon = sorted(day for day in later if day <= horizon)
        for day in soon[:_MOST_LATER_DAYS]:
            found[day, 1] += later[day]
        return found


@dataclass(frozen=True, slots=True, eq=False)
class Openings:
    """The LP's columns. Each developer's stand together, soonest first."""

    developers: IntArray
    waits: IntArray
    free: IntArray
    loads: FloatArray
    """The share of the developer's slots that are in use then."""
    guessed: BoolArray
    """Whether it rests on when a bug is expected to end, and not on the calendar alone."""
    counts: IntArray
    starts: IntArray
    """Where each developer's begin, and at last where all end."""

    @classmethod
    def of(cls, schedules: Sequence[Schedule], *, today_only: bool = False) -> Self:
        rows = sorted(
            (developer, wait, schedule.slots - free, free, schedule.is_guess(wait), count)
            for developer, schedule in enumerate(schedules)
            for (wait, free), count in schedule.openings().items()
            if not (today_only and wait)
        )
        developers, waits, used, free, guessed, counts = np.array(rows, np.int64).reshape(-1, 6).T
        starts = np.searchsorted(developers, np.arange(len(schedules) + 1))
        return cls(developers, waits, free, used / (used + free), guessed > 0, counts, starts)

    def first(self, column: FloatArray) -> FloatArray:
        """By developer, the value at their first opening."""
        return np.append(column, 0)[self.starts[:-1]]

    @property
    def free_in(self) -> IntArray:
        """By developer."""
        return np.where(np.diff(self.starts) > 0, np.append(self.waits, 0)[self.starts[:-1]], NEVER)

    @property
    def later_in(self) -> IntArray:
        """Each developer's first opening after today."""
        waits, later = np.full(len(self.starts) - 1, NEVER), self.waits > 0
        np.minimum.at(waits, self.developers[later], self.waits[later])
        return waits

    def later_days(self, developer: int) -> IntArray:
        """The day of each bug that they can start after today, soonest first."""
        own = slice(self.starts[developer], self.starts[developer + 1])
        days = np.repeat(self.waits[own], self.counts[own])
        return days[days > 0]

    @property
    def free_today(self) -> IntArray:
        """Each developer's slots that can be filled today."""
        counts = np.bincount(self.developers, self.counts * (self.waits == 0), len(self.starts) - 1)
        return counts.astype(np.int64)
