"""One policy's way through a replayed period, a day at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from app.engine.arrays import BoolArray, FloatArray, IntArray
from app.engine.lp import DayProblem, solve
from app.evaluation.live_world import World
from app.evaluation.protocols import DUE_DAYS
from app.learning.fit.durations import whole_days
from app.learning.fit.slots import PRESENCE, learned_slots
from app.planning.policies.adp_fit import NOBODY, Demands, Offers, choose
from app.planning.policies.openings import Openings, Schedule

DRAIN_DAYS = 3650
"""Days after the last report at which bugs that still wait count as unassigned."""

_BIG_M = 1e4
_UNRANKED_FIT = 1e-6


@dataclass(frozen=True, slots=True, eq=False)
class Day:
    """What a policy may see: the waiting bugs, oldest first, and that day's roster."""

    world: World
    today: int
    bugs: IntArray
    developers: IntArray
    present: BoolArray
    slots: IntArray
    releases: list[list[int]]

    @property
    def held(self) -> IntArray:
        return np.array([len(releases) for releases in self.releases], np.int64)

    def of(self, matrix: FloatArray) -> FloatArray:
        return matrix[np.ix_(self.bugs, self.developers)]


Policy: TypeAlias = Callable[[Day], IntArray]
"""For each waiting bug, a place among the day's developers, or `NOBODY`."""


@dataclass(frozen=True, slots=True, eq=False)
class Outcome:
    """By bug."""

    developers: IntArray
    fixing_days: IntArray
    waiting_days: IntArray


def myopic(day: Day) -> IntArray:
    """By speed alone, one bug at a time."""
    free = (day.present & (day.held == 0)).astype(np.int64)
    oldest = day.of(day.world.days)[: free.sum()]
    chosen = np.full(len(day.bugs), NOBODY)
    problem = DayProblem.from_matrix(oldest, free, np.full(len(oldest), _BIG_M))
    chosen[: len(oldest)] = solve(problem).assignees
    return chosen


def least_loaded(day: Day) -> IntArray:
    """To whoever holds fewest bugs. Ties go round, so that the order of logins favours nobody."""
    chosen, held = np.full(len(day.bugs), NOBODY), day.held
    for place, bug in enumerate(day.bugs.tolist()):
        free = np.flatnonzero(day.present & (held < day.slots))
        if not len(free):
            break
        tied = free[held[free] == held[free].min()]
        chosen[place] = tied[bug % len(tied)]
        held[chosen[place]] += 1
    return chosen


def adp_fit(day: Day) -> IntArray:
    """The live plan's own policy. An absence is known only on its morning."""
    world, month, count = day.world, day.world.month_of(day.today), len(day.bugs)
    paces = month.paces[day.developers].tolist()
    schedules = [
        Schedule(slots, releases, whole_days(pace), partial(max, 0 if present else 1))
        for slots, releases, pace, present in zip(
            day.slots.tolist(), day.releases, paces, day.present.tolist(), strict=True
        )
    ]
    demands = Demands(
        due_in=world.reported[day.bugs] + DUE_DAYS - day.today,
        due_days=np.full(count, DUE_DAYS),
        backlog=np.zeros(count, bool),
        standing=np.full(count, NOBODY),
    )
    offers = Offers(
        # Someone may have joined the roster since the bug was ranked.
        merit=np.maximum(day.of(world.fit), _UNRANKED_FIT),
        days=day.of(world.days),
        prices=month.prices[day.developers],
        slot_prices=month.slot_prices[day.developers],
        typical_days=month.typical_days,
    )
    choices = choose(demands, offers, Openings.of(schedules), world.settings)
    return np.where(choices.waits == 0, choices.developers, NOBODY)


POLICIES: dict[str, Policy] = {"myopic": myopic, "least-loaded": least_loaded, "adp-fit": adp_fit}


def replay(world: World, policy: Policy) -> Outcome:
    """Every recommendation is accepted, and holds a slot for its estimated days."""
    count, last_report = len(world.bugs), int(world.reported[-1])
    outcome = Outcome(np.full(count, NOBODY), np.zeros(count, np.int64), np.zeros(count, np.int64))
    ends: list[list[int]] = [[] for _ in world.logins]
    for today in range(world.start, last_report + DRAIN_DAYS):
        waiting = np.flatnonzero((world.reported <= today) & (outcome.developers == NOBODY))
        if not len(waiting):
            if today >= last_report:
                break
            continue
        # The history stops with the period, so its last roster drains the queue.
        day = _morning(world, today, min(today, last_report), waiting, ends)
        places = policy(day) if len(day.developers) else np.full(len(waiting), NOBODY)
        taken = places != NOBODY
        outcome.waiting_days[waiting[~taken]] += 1
        for bug, developer in zip(waiting[taken], day.developers[places[taken]], strict=True):
            days = whole_days(world.days[bug, developer])
            outcome.developers[bug], outcome.fixing_days[bug] = developer, days
            ends[developer] = [end for end in ends[developer] if end > today] + [today + days]
    return outcome


def _morning(
    world: World, today: int, roster_day: int, waiting: IntArray, ends: list[list[int]]
) -> Day:
    fixes = world.recent_fixes(roster_day)
    developers = np.flatnonzero(fixes)
    age = world.history.days_covered(world.settings.planning.roster_days, roster_day)
    slots = learned_slots(fixes[developers], age, world.month_of(today).paces[developers])
    # Drawn from the date, so that every policy meets the same absences.
    present = np.random.default_rng([world.seed, today]).random(len(developers)) < PRESENCE
    releases = [[end - today for end in ends[d] if end > today] for d in developers.tolist()]
    return Day(world, today, waiting, developers, present, slots, releases)
