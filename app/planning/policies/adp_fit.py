"""`adp-fit`: the costs that fill the daily LP, in days.

A column of the LP is an opening: a slot that is free today, or one that is about to come free. So
a bug's postponement value is its cheapest later opening, and no opening is promised to two bugs.
"""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import BoolArray, FloatArray, IntArray
from app.engine.costs import postponement_cost
from app.engine.lp import DayProblem, solve
from app.learning.fit.history import NOBODY
from app.learning.fit.values import WASTED_LOOK, WRONG_NAME, SlotValues, Stakes
from app.planning.policies.openings import LOOKAHEAD_DAYS, NEVER, Openings
from app.settings.project import ProjectSettings

THIN_FIT = 0.1
UNLIKELY = 0.15
"""A report that waits with a lower chance of a fix is said to wait for that cause."""

LOAD_COST = 0.3
"""Of giving a bug to someone whose slots are all but full, against someone idle."""
STANDING_FIT = 0.4
"""Yesterday's choice stands until another's fit is this much higher."""
GUESSED_OPENING = 0.6
"""The share of its fit that a slot counts for until it is free. Bugs often end late."""
_PATIENT_FOR_FIT = 0.2
"""The gain for which a bug waits `planning.patience_days`."""
_LATE_COST = 100.0
_OVERDUE_CAP = 2.0
_OLDER_FIRST = 0.5
"""The share of a day's wait that is added to having no opening, so the more pressing bug wins."""
_CLEARLY_LIKELIER = 1.5
_FEWEST_CANDIDATES = 8
_MOST_PAIRS = 2_000_000
_BACKLOG_PRIORITY, _URGENT_PRIORITY, _NEVER_WAIT_PRIORITY = 0.001, 300.0, 3000.0
"""Far enough apart that a day's wait in one class outweighs any loss in the class below."""
_STANDING_PRIORITY = 6.0
_BLOCKER_PLACED = 400.0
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
    """What each developer offers for each bug, before any wait or load."""

    merit: FloatArray
    """Fit, raised where the team has vouched for someone; 0 for a pair that is not allowed."""
    days: FloatArray
    demand: FloatArray
    """By developer: the bugs that triage can be expected to send them."""
    stakes: Stakes
    fit_weight: float

    def with_speed(self) -> FloatArray:
        """The same total merit, moved towards whoever is faster: by a factor e for `fit_weight`."""
        allowed = self.merit > 0
        lag = self.days - self.days.min(axis=1, keepdims=True, where=allowed, initial=NEVER)
        lag = np.maximum(lag, 0, out=lag)
        if self.fit_weight:
            merit = self.merit * np.exp(-np.minimum(lag / self.fit_weight, 30))
        else:
            merit = allowed / (1 + lag)
        merit *= (self.merit.sum(axis=1) / np.maximum(merit.sum(axis=1), 1e-300))[:, None]
        return np.asarray(merit)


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
    prices: FloatArray
    """What the choice costs later bugs, by the learned values."""
    unlikely: BoolArray
    """Whether a bug that waits does so because it is unlikely to be fixed."""


def choose(
    demands: Demands,
    offers: Offers,
    openings: Openings,
    values: SlotValues,
    settings: ProjectSettings,
) -> Choices:
    rows, stakes, urgent = np.arange(len(demands.due_in)), offers.stakes, demands.urgent(settings)
    merit, waiting = offers.with_speed(), Waiting(demands, stakes, settings)
    prices = values.price(offers.demand[openings.developers], openings.free)
    charges = prices + LOAD_COST * openings.loads
    sureness = np.where(openings.guessed, GUESSED_OPENING, 1.0)

    def cost(bugs: IntArray, fit: FloatArray, charge: FloatArray, waits: IntArray) -> FloatArray:
        return stakes.cost(bugs, fit, charge, waits) + waiting.cost(bugs, waits)

    free_in = openings.free_in
    first = np.full(merit.shape, np.inf)
    for wait in np.unique(free_in[free_in < NEVER]):
        some = np.flatnonzero(free_in == wait)
        fit = merit[:, some] * openings.first(sureness)[some]
        first[:, some] = cost(rows[:, None], fit, openings.first(charges)[some], wait)
    first[offers.merit == 0] = np.inf
    suitable = np.where(_long_shots(demands, offers, free_in, settings), np.inf, first)
    cheapest = suitable.min(axis=1)
    # A bug that is sure to be fixed always has someone worth waiting for.
    is_sure = (urgent | (stakes.fix_chance == 1)) & np.isfinite(cheapest)
    unplaced = stakes.postponement(cheapest, np.where(urgent, 0.0, values.recovery))
    unplaced = np.maximum(unplaced, np.where(is_sure, cheapest + WASTED_LOOK, 0))
    unplaced += waiting.cost(rows, np.ones_like(rows)) * _OLDER_FIRST

    bugs, columns = _pairs(suitable, unplaced, demands.standing, openings)
    developers, waits = openings.developers[columns], openings.waits[columns]
    costs = cost(bugs, merit[bugs, developers] * sureness[columns], charges[columns], waits)
    stands = (developers == demands.standing[bugs]) & (waits == 0)
    bonus = STANDING_FIT * WRONG_NAME * stakes.fix_chance[bugs] * stands
    bonus += _BLOCKER_PLACED * (demands.never_wait[bugs] & (waits == 0))
    gains = (costs - bonus - unplaced[bugs]) * demands.priorities(settings)[bugs]
    problem = DayProblem(bugs, columns, gains, openings.counts, np.zeros(len(rows)))
    taken = columns == solve(problem).assignees[bugs]

    chosen = np.where(np.isfinite(cheapest), suitable.argmin(axis=1), NOBODY)
    wait, paid, price = np.full(len(rows), NEVER), unplaced.copy(), np.zeros(len(rows))
    placed = bugs[taken]
    chosen[placed], wait[placed], paid[placed] = developers[taken], waits[taken], costs[taken]
    price[placed] = prices[columns[taken]] * stakes.holding[placed]
    postponement = unplaced.copy()
    np.minimum.at(postponement, bugs[waits > 0], costs[waits > 0])
    not_worth_a_look = stakes.cost(rows, merit.max(axis=1), 0.0) > stakes.neglect
    unlikely = ~is_sure & (wait > 0) & (not_worth_a_look | (stakes.fix_chance < UNLIKELY))
    return Choices(chosen, wait, paid, postponement, first, price, unlikely)


class Waiting:
    """The paper's postponement cost, capped once a bug is overdue and scaled by its severity."""

    def __init__(self, demands: Demands, stakes: Stakes, settings: ProjectSettings) -> None:
        usual_due = min(settings.planning.default_due_days, settings.training.horizon // 2)
        due = np.arange(NEVER, -2 * NEVER, -1)
        daily = postponement_cost(np.minimum(due, usual_due), settings.training)
        daily = np.minimum(daily / daily[0], _OVERDUE_CAP)
        self._stakes, self._totals = stakes, np.concatenate([[0], np.cumsum(daily)])
        self._starts = NEVER - np.clip(demands.due_in, -NEVER + 1, NEVER)
        rate = _PATIENT_FOR_FIT * WRONG_NAME / settings.planning.patience_days
        self._rates = demands.severities(settings) * rate
        # A bug that is late already has no date left to miss.
        on_time = np.where(demands.due_in >= 0, demands.due_in, NEVER)
        self._longest = np.where(demands.never_wait, 0, on_time)

    def cost(self, bugs: IntArray, waits: IntArray) -> FloatArray:
        starts = self._starts[bugs]
        daily = (self._totals[starts + waits] - self._totals[starts]) / np.maximum(waits, 1)
        days = daily * self._rates[bugs] * self._stakes.waited(bugs, waits)
        return np.asarray(days + _LATE_COST * (waits > self._longest[bugs]))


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
