"""How many bugs each developer carries at once, and what a day of one such slot is worth.

The worth is learned by the paper's forward pass: replay the recent bugs with the prices so far,
and smooth each day's duals into them.
"""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import BoolArray, FloatArray, IntArray
from app.engine.assignment import assign, prices_on_paths
from app.engine.costs import occupation_cost
from app.engine.lp import POSTPONED
from app.engine.training import Convergence
from app.learning.fit.prices import UNSUITABLE, waiting_rate
from app.settings.project import ProjectSettings

PRESENCE = 0.7
"""The share of days on which a simulated developer is at work."""

_SHORTEST_RATE_DAYS = 30
_PASSES = 6
_PRIOR_DAYS = 10
"""Days with no demand that are added to everyone's, so that one busy morning sets no price."""


@dataclass(frozen=True, slots=True, eq=False)
class Arrivals:
    """Matrices are [bug, developer], with bugs in report order."""

    reported: IntArray
    costs: FloatArray
    """In log fit. Every bug has a finite one."""
    days: FloatArray
    slots: IntArray


def learned_slots(fixes: IntArray, over_days: int, paces: FloatArray) -> IntArray:
    """Little's law gives the bugs that each has in hand on average; two deviations are added."""
    load = fixes / max(over_days, _SHORTEST_RATE_DAYS) * paces
    return np.asarray(np.maximum(np.ceil(load + 2 * np.sqrt(load)), 1), np.int64)


def learn_slot_prices(
    arrivals: Arrivals, unit: float, settings: ProjectSettings, seed: int
) -> tuple[FloatArray, Convergence]:
    """The prices in log fit, and each pass's mean cost and highest price in `unit`s of days."""
    prices = np.zeros(len(arrivals.slots))
    curves = Convergence(iterations=[], costs=[], values=[])
    if not len(arrivals.reported):
        return prices, curves
    span = int(arrivals.reported[-1] - arrivals.reported[0]) + 1
    present = np.random.default_rng(seed).random((span, len(prices))) < PRESENCE
    observed = prices
    for done in range(_PASSES + 1):
        prices = prices + (observed - prices) / (done + 0.5)
        cost, observed = _forward_pass(arrivals, prices, present, settings)
        curves["iterations"].append(done)
        curves["costs"].append(round(cost * unit, 4))
        curves["values"].append(round(float(prices.max()) * unit, 4))
    return prices, curves


def _forward_pass(
    arrivals: Arrivals, prices: FloatArray, present: BoolArray, settings: ProjectSettings
) -> tuple[float, FloatArray]:
    """The mean cost of a bug, and each developer's mean dual over the days with a slot free."""
    rate = waiting_rate(settings.planning)
    reported = arrivals.reported - arrivals.reported[0]
    priced = arrivals.costs + occupation_cost(prices, arrivals.days, settings.training.discount)
    owners = np.repeat(np.arange(len(prices)), arrivals.slots)
    firsts = np.cumsum(arrivals.slots) - arrivals.slots
    free_on = np.zeros(len(owners))
    waiting = np.ones(len(reported), bool)
    duals, days_seen, total = np.zeros(len(prices)), np.full(len(prices), _PRIOR_DAYS), 0.0
    for day, at_work in enumerate(present):
        free = free_on <= day
        days_seen += np.logical_or.reduceat(free, firsts)
        bugs, slots = (
            np.flatnonzero(waiting & (reported <= day)),
            np.flatnonzero(free & at_work[owners]),
        )
        total += rate * len(bugs)
        if not len(bugs) or not len(slots):
            continue
        free_in = np.maximum(np.minimum.reduceat(free_on, firsts) - day, 1)
        days_left = settings.planning.default_due_days - (day - reported[bugs])
        postponement = _postponement(priced[bugs], free_in, days_left, rate)
        costs = priced[np.ix_(bugs, owners[slots])]
        columns = assign(costs, postponement)
        lost = prices_on_paths(costs, postponement, columns, np.zeros_like(bugs), 1)[0]
        today = np.zeros(len(prices))
        today[owners[slots]] = lost
        duals += today
        bugs, slots = bugs[columns != POSTPONED], slots[columns[columns != POSTPONED]]
        waiting[bugs] = False
        free_on[slots] = day + np.rint(arrivals.days[bugs, owners[slots]])
        total += (arrivals.costs[bugs, owners[slots]] - rate).sum()
    total += arrivals.costs[waiting].min(axis=1).sum()
    return float(total) / len(reported), duals / days_seen


def _postponement(
    costs: FloatArray, free_in: FloatArray, days_left: IntArray, rate: float
) -> FloatArray:
    """The cheapest wait for someone who is free by the due date, or else for nobody in view."""
    in_time = free_in <= days_left[:, None]
    waits = (costs + rate * free_in).min(axis=1, where=in_time, initial=np.inf)
    return np.asarray(np.minimum(waits, costs.min(axis=1) + UNSUITABLE + rate))
