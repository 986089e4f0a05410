"""`adp-fit`: the costs that fill the daily LP. The live plan and the replay both decide here.

A column of the LP is an opening: a slot that is free today, or one that is about to come free. So
a bug's postponement value is its cheapest later opening, and no opening is promised to two bugs.
Costs are in log fit, where 0.69 is the difference that being twice as likely makes.
"""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import BoolArray, FloatArray, IntArray
from app.engine.costs import occupation_cost, postponement_cost
from app.engine.lp import DayProblem, solve
from app.learning.fit.prices import UNSUITABLE, cost_unit, fit_weight, waiting_rate
from app.planning.policies.openings import LOOKAHEAD_DAYS, NEVER, Openings
from app.settings.project import ProjectSettings

NOBODY = -1
THIN_FIT = 0.1

LOAD_COST = 0.3
"""Of giving a bug to someone whose slots are all but full, against someone idle."""
STANDING_BONUS = 2.0
"""Yesterday's choice stands until another is this much better."""
_LARGEST_GAP = 10.0
_LATE_COST = 15.0
_OVERDUE_CAP = 2.0
_CLEARLY_LIKELIER = 1.5
_FEWEST_CANDIDATES = 8
_MOST_PAIRS = 2_000_000
_BACKLOG_PRIORITY, _URGENT_PRIORITY, _NEVER_WAIT_PRIORITY = 0.001, 300.0, 3000.0
"""Far enough apart that a day's wait in one class outweighs any loss in the class below."""
_STANDING_PRIORITY = 6.0
_BLOCKER_PLACED = 60.0
"""Outweighs moving another blocker to a second choice, even one that the last plan named."""


@dataclass(frozen=True, slots=True, eq=False)
class Demands:
    """The bugs to be placed, most urgent first."""

    due_in: IntArray
    due_days: IntArray
    backlog: BoolArray
    standing: IntArray
    """The developer whom the last plan named, or `NOBODY`."""

    @property
    def never_wait(self) -> BoolArray:
        return np.asarray((self.due_days == 0) & ~self.backlog)

    def severities(self, settings: ProjectSettings) -> FloatArray:
        """1 for a bug with the default due time, and more for a shorter one."""
        ratio = (settings.planning.default_due_days + 1) / (self.due_days + 1)
        return np.clip(ratio, 1 / 3, 3)

    def urgent(self, settings: ProjectSettings) -> BoolArray:
        return (self.due_days <= settings.planning.urgent_days) & ~self.backlog

    def cold(self, settings: ProjectSettings) -> BoolArray:
        """Overdue but not urgent: no date is left to miss, and a poor choice gains nothing."""
        return (self.due_in < 0) & ~self.urgent(settings)

    def class_priorities(self, settings: ProjectSettings) -> FloatArray:
        return np.select(
            [self.backlog, self.never_wait, self.urgent(settings)],
            [_BACKLOG_PRIORITY, _NEVER_WAIT_PRIORITY, _URGENT_PRIORITY],
            1.0,
        )

    def priorities(self, settings: ProjectSettings) -> FloatArray:
        """Scaling all of a bug's costs leaves its own choice alone, but wins it contested slots."""
        standing = np.where(self.standing == NOBODY, 1, _STANDING_PRIORITY)
        return np.asarray(self.class_priorities(settings) * standing)


@dataclass(frozen=True, slots=True, eq=False)
class Offers:
    """What each developer would cost for each bug, before any wait or load."""

    merit: FloatArray
    """Fit, raised where the team has vouched for someone; 0 for a pair that is not allowed."""
    days: FloatArray
    prices: FloatArray
    """By developer, for each bug."""
    slot_prices: FloatArray
    """By developer, for each later day that a bug holds one of their slots."""
    typical_days: float

    def unit(self, settings: ProjectSettings) -> float:
        return cost_unit(self.typical_days, settings.planning)

    def gaps(self, merit: FloatArray, settings: ProjectSettings) -> FloatArray:
        """The cost of falling short of each bug's best merit, for some columns of `merit`."""
        gaps = merit / self.merit.max(axis=1, keepdims=True, initial=1e-300)
        np.log(np.maximum(gaps, np.exp(-_LARGEST_GAP), out=gaps), out=gaps)
        gaps *= -fit_weight(self.typical_days, settings.planning) / self.unit(settings)
        return np.asarray(gaps)

    def charges(
        self, days: FloatArray, developers: IntArray | slice, settings: ProjectSettings
    ) -> FloatArray:
        """What other bugs lose when these developers take a bug of so many days."""
        held = occupation_cost(self.slot_prices[developers], days, settings.training.discount)
        return np.asarray(held + self.prices[developers])

    def costs(self, settings: ProjectSettings) -> FloatArray:
        costs = self.gaps(self.merit, settings)
        costs += self.days / self.unit(settings)
        costs += self.charges(self.days, slice(None), settings)
        costs[self.merit == 0] = np.inf
        return costs


@dataclass(frozen=True, slots=True, eq=False)
class Choices:
    """What a policy decided for each bug. Costs are in days."""

    developers: IntArray
    """Who takes it or is waited for, or `NOBODY`."""
    waits: IntArray
    """0 to assign it today, or the days until its opening, or `NEVER` if it has none."""
    paid: FloatArray
    """The cost of that choice."""
    postponement: FloatArray
    """The least that it would cost not to assign it today."""
    costs: FloatArray
    """[bug, developer], at each one's first opening; infinite if they cannot take it."""


def choose(
    demands: Demands, offers: Offers, openings: Openings, settings: ProjectSettings
) -> Choices:
    rows = np.arange(len(demands.due_in))
    own, waiting = offers.costs(settings), Waiting(demands, settings)
    free_in = openings.free_in
    own[:, free_in >= NEVER] = np.inf
    distinct, repeats = np.unique(free_in, return_inverse=True)
    first = waiting.cost(rows[:, None], distinct).take(repeats, axis=1)
    first += own
    first += LOAD_COST * openings.first_loads
    suitable = np.where(_long_shots(demands, offers, free_in, settings), np.inf, first)
    cheapest = suitable.min(axis=1)
    unplaced = np.where(np.isfinite(cheapest), cheapest, 0) + waiting.cost_of_no_opening()

    bugs, columns = _pairs(suitable, unplaced, demands.standing, openings)
    developers, waits = openings.developers[columns], openings.waits[columns]
    costs = own[bugs, developers] + LOAD_COST * openings.loads[columns] + waiting.cost(bugs, waits)
    bonus = STANDING_BONUS * ((developers == demands.standing[bugs]) & (waits == 0))
    bonus += _BLOCKER_PLACED * (demands.never_wait[bugs] & (waits == 0))
    priorities = demands.priorities(settings)
    gains = (costs - bonus - unplaced[bugs]) * priorities[bugs]
    problem = DayProblem(bugs, columns, gains, openings.counts, np.zeros(len(rows)))
    taken = columns == solve(problem).assignees[bugs]

    chosen = np.where(np.isfinite(cheapest), suitable.argmin(axis=1), NOBODY)
    wait, paid = np.full(len(rows), NEVER), unplaced.copy()
    placed = bugs[taken]
    chosen[placed], wait[placed], paid[placed] = developers[taken], waits[taken], costs[taken]
    postponement = unplaced.copy()
    np.minimum.at(postponement, bugs[waits > 0], costs[waits > 0])
    unit = offers.unit(settings)
    return Choices(chosen, wait, paid * unit, postponement * unit, first * unit)


class Waiting:
    """The paper's postponement cost, capped once a bug is overdue and scaled by its severity."""

    def __init__(self, demands: Demands, settings: ProjectSettings) -> None:
        usual_due = min(settings.planning.default_due_days, settings.training.horizon // 2)
        due = np.arange(NEVER, -2 * NEVER, -1)
        daily = postponement_cost(np.minimum(due, usual_due), settings.training)
        daily = np.minimum(daily / daily[0], _OVERDUE_CAP)
        self._totals = np.concatenate([[0], np.cumsum(daily)])
        self._starts = NEVER - np.clip(demands.due_in, -NEVER + 1, NEVER)
        self._rates = demands.severities(settings) * waiting_rate(settings.planning)
        self._days_unplaced = np.where(demands.cold(settings), LOOKAHEAD_DAYS, 1)
        # A bug that is late already has no date left to miss.
        on_time = np.where(demands.due_in >= 0, demands.due_in, NEVER)
        self._longest = np.where(demands.never_wait, 0, on_time)

    def cost(self, bugs: IntArray, waits: IntArray) -> FloatArray:
        starts = self._starts[bugs]
        days = self._totals[starts + waits] - self._totals[starts]
        return np.asarray(days * self._rates[bugs] + _LATE_COST * (waits > self._longest[bugs]))

    def cost_of_no_opening(self) -> FloatArray:
        """Beyond the bug's cheapest opening: it waits on, with no date in view."""
        return UNSUITABLE + self.cost(np.arange(len(self._starts)), self._days_unplaced)


def _long_shots(
    demands: Demands, offers: Offers, free_in: IntArray, settings: ProjectSettings
) -> BoolArray:
    """A cold bug is not handed out on thin evidence while someone clearly likelier is in view."""
    best = offers.merit.max(axis=1, where=free_in <= LOOKAHEAD_DAYS, initial=0)
    least = np.minimum(best / _CLEARLY_LIKELIER, THIN_FIT) * demands.cold(settings)
    unlikely = offers.merit < least[:, None] * (settings.planning.fit_weight != 0)
    return np.asarray(unlikely & (np.arange(len(free_in)) != demands.standing[:, None]))


def _pairs(
    first: FloatArray, unplaced: FloatArray, standing: IntArray, openings: Openings
) -> tuple[IntArray, IntArray]:
    """Every opening of each developer who would cost less than leaving the bug unplaced.

    Only if those would not fit in memory does each bug keep just its best developers, and an even
    spread of the rest, or bugs that all rank people alike would leave most of the team idle.
    """
    wanted, each = first <= unplaced[:, None], np.diff(openings.starts)
    most = max(_FEWEST_CANDIDATES, _MOST_PAIRS // max(len(first) * each.max(initial=0), 1))
    if most < len(each) and wanted.sum(axis=0) @ each > _MOST_PAIRS:
        best, stride = most // 2, 2 * len(each) // most
        spread = np.equal.outer(np.arange(len(first)) % stride, np.arange(len(each)) % stride)
        wanted &= spread | (first <= np.partition(first, best - 1, axis=1)[:, [best - 1]])
    kept = np.flatnonzero(standing != NOBODY)
    wanted[kept, standing[kept]] = True
    bugs, developers = np.nonzero(wanted & np.isfinite(first))
    counts = each[developers]
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(bugs, counts), np.repeat(openings.starts[developers], counts) + within
