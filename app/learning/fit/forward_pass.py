"""Learning the values by the paper's forward pass, on the team's own mornings.

Each pass plans the mornings with the values so far. The duals of each day's LP say what a slot was
worth, and are smoothed into the values of the states that led there.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.engine.arrays import BoolArray, FloatArray, IntArray
from app.engine.assignment import assign, prices_on_paths
from app.engine.lp import POSTPONED
from app.learning.fit.history import NOBODY
from app.learning.fit.lifetimes import Lifetimes
from app.learning.fit.slots import HOLDING_DAYS
from app.learning.fit.values import (
    PRESSURES,
    QUEUE_DAYS,
    WASTED_LOOK,
    WRONG_NAME,
    SlotValues,
    Stakes,
    state_of,
)

PASSES = 3
TRUSTS = (1.0, 0.5, 0.0)
_FIRST_GUESS = SlotValues((0.0, 0.0, 0.1, 0.3, 0.6, 1.0), 0.3)
_STILL_HELD = 0.5 ** (1 / HOLDING_DAYS)
"""The daily discount on a dual, since the slot may have come free by then."""
_PRIOR_OBSERVATIONS = 10
"""Observations of the value so far, added to each state's, so that one morning sets no price."""


@dataclass(frozen=True, slots=True, eq=False)
class Mornings:
    """Past reports that needed triage, in order, and the team that met them.

    Days count from the first report's first morning. The team's arrays are [day, developer].
    """

    first: IntArray
    last: IntArray
    """The last morning on which each was open."""
    fit: FloatArray
    """[report, developer], on its first morning."""
    fix_chance: FloatArray
    fixed: BoolArray
    fixers: IntArray
    lifetimes: Lifetimes
    slots: IntArray
    """What the bugs that people took themselves left free."""
    demand: FloatArray
    back_in: IntArray
    """The days until each is at work."""


def learn_values(mornings: Mornings, days: range) -> Iterator[tuple[SlotValues, float]]:
    """The values after each pass, with that pass's cost."""
    values = _FIRST_GUESS
    for done in range(PASSES):
        run = _Pass(mornings, days, values)
        observed, step = run.observed(), 1 / (done + 1)
        prices = np.array(values.prices) + step * np.subtract(observed.prices, values.prices)
        # A slot under more pressure is worth no less.
        prices = np.maximum.accumulate(prices).round(3)
        recovery = values.recovery + step * (observed.recovery - values.recovery)
        values = SlotValues(tuple(prices.tolist()), round(recovery, 3))
        yield values, run.cost()


def choose_trust(
    mornings: Mornings, days: range, values: SlotValues
) -> tuple[float, dict[float, float]]:
    """The highest trust that is within a standard error of the cheapest, and the cost of each."""
    runs = {trust: _Pass(mornings, days, values.trusted(trust)) for trust in TRUSTS}
    cheapest = min(runs.values(), key=_Pass.cost).real_costs()

    def is_as_good(trust: float) -> bool:
        excess = runs[trust].real_costs() - cheapest
        return bool(excess.sum() <= np.sqrt((excess**2).sum()))

    return next(filter(is_as_good, TRUSTS)), {trust: run.cost() for trust, run in runs.items()}


class _Pass:
    def __init__(self, mornings: Mornings, days: range, values: SlotValues) -> None:
        self._mornings, self._days, self._values = mornings, days, values
        self._rows = np.flatnonzero((mornings.first >= days.start) & (mornings.first < days.stop))
        self._given = np.full(len(mornings.first), NOBODY)
        self._waited = np.zeros(len(mornings.first), np.int64)
        self._free = mornings.slots.copy()
        self._duals = np.full(mornings.slots.shape, np.nan)
        first, last = mornings.first[self._rows], mornings.last[self._rows]
        last = np.minimum(last, first + QUEUE_DAYS - 1)
        for day in range(days.start, min(days.stop + QUEUE_DAYS, len(self._free))):
            waiting = (first <= day) & (day <= last) & (self._given[self._rows] == NOBODY)
            if waiting.any():
                self._plan(day, self._rows[waiting])

    def real_costs(self) -> FloatArray:
        """By report, as the `mornings` protocol counts them."""
        fixed, given = self._mornings.fixed[self._rows], self._given[self._rows]
        wrong = (given == NOBODY) | (given != self._mornings.fixers[self._rows])
        wasted = WASTED_LOOK * (given != NOBODY)
        return np.asarray(np.where(fixed, self._waited[self._rows] + WRONG_NAME * wrong, wasted))

    def cost(self) -> float:
        fixes = max(1, int(self._mornings.fixed[self._rows].sum()))
        return round(float(self.real_costs().sum()) / fixes, 3)

    def observed(self) -> SlotValues:
        """A slot taken today costs the dual of the next day on which its owner runs out."""
        days, worth = self._days, np.zeros(self._free.shape)
        for day in reversed(range(days.start, len(worth) - 1)):
            duals = self._duals[day + 1]
            later = np.where(np.isnan(duals), worth[day + 1], duals)
            worth[day] = later * _STILL_HELD
        span = slice(days.start, days.stop)
        free, demand = self._free[span], self._mornings.demand[span]
        states, weights = state_of(demand, free), (free > 0) * demand / HOLDING_DAYS
        totals, counts = (
            np.bincount(states.ravel(), (weights * each).ravel(), len(PRESSURES) + 1)
            for each in (worth[span], 1)
        )
        so_far = _PRIOR_OBSERVATIONS * np.array(self._values.prices)
        prices = (totals + so_far) / (counts + _PRIOR_OBSERVATIONS)
        return SlotValues(tuple(prices.tolist()), self._recovery())

    def _recovery(self) -> float:
        """How much of their gain the reports that had to wait got in the end."""
        mornings, rows = self._mornings, self._rows[self._waited[self._rows] > 0]
        places, waits = np.arange(len(rows)), self._waited[rows]
        stakes = Stakes(mornings.fix_chance[rows], np.zeros_like(rows), mornings.lifetimes)
        gains = stakes.neglect - stakes.cost(places, mornings.fit[rows].max(axis=1), 0.0)
        given = self._given[rows]
        # What a report lost by closing first is counted by those that never got anyone.
        paid = stakes.cost(places, mornings.fit[rows, given], 0.0) + stakes.fix_chance * waits
        got = np.where(given == NOBODY, 0, stakes.neglect - paid)[gains > 0].sum()
        prior = _PRIOR_OBSERVATIONS * WRONG_NAME / 2
        share = (got + prior * self._values.recovery) / (gains[gains > 0].sum() + prior)
        return float(np.clip(share, 0, 0.8))

    def _plan(self, day: int, reports: IntArray) -> None:
        mornings, free, back_in = self._mornings, self._free[day], self._mornings.back_in[day]
        ages, rows = day - mornings.first[reports], np.arange(len(reports))
        chance = mornings.lifetimes.fix_chance(mornings.fix_chance[reports], ages)
        stakes, fit = Stakes(chance, ages, mornings.lifetimes), mornings.fit[reports]
        # The columns are slots: each developer's first few, today or on their return.
        counts = np.clip(free, 0, len(reports))
        owners = np.repeat(np.arange(len(free)), counts)
        taken_before = np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts)
        prices = self._values.price(mornings.demand[day, owners], free[owners] - taken_before)
        best = stakes.cost(rows, fit.max(axis=1), 0.0)
        postponement = stakes.postponement(best, self._values.recovery)
        rows = rows[best < postponement, None]
        waits = back_in[owners]
        costs = stakes.cost(rows, fit[rows, owners], prices, waits) + stakes.waited(rows, waits)
        postponement = postponement[rows[:, 0]]
        columns = assign(costs, postponement)
        self._waited[reports] += 1
        placed = columns != POSTPONED
        today = np.flatnonzero(placed)[waits[columns[placed]] == 0]
        given, people = reports[rows[today, 0]], owners[columns[today]]
        self._given[given] = people
        self._waited[given] -= 1
        for person, last in zip(people.tolist(), mornings.last[given].tolist(), strict=True):
            self._free[day : min(last + 1, day + HOLDING_DAYS), person] -= 1
        if len(full := today[free[people] <= 0]):
            duals = prices_on_paths(costs, postponement, columns, np.zeros_like(columns), 1)[0]
            lost = duals + prices * stakes.holding[rows[full, 0]].mean()
            np.fmin.at(self._duals[day], owners[columns[full]], lost[columns[full]])
