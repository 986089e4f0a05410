"""What fit is worth in days, and the price that keeps a sought-after developer from overload."""

from math import log

import numpy as np

from app.engine.arrays import FloatArray
from app.settings.planning import PlanningSettings

UNSUITABLE = 2.0
"""An opening that costs this much more than a bug's best is worse than having none in view."""

_WEIGHT_PER_TYPICAL_DAY = 2.0
_SPARE_SHARE = 0.05
"""How much more of all bugs a developer may be given than they would have fixed anyway."""
_SPARE_BUGS = 2
_ROUNDS = 30
_HIGHEST_PRICE = 1.5


def fit_weight(typical_days: float, settings: PlanningSettings) -> float:
    """The days that one unit of log fit is worth."""
    return _usual_weight(typical_days) if settings.fit_weight is None else settings.fit_weight


def _usual_weight(typical_days: float) -> float:
    return _WEIGHT_PER_TYPICAL_DAY * typical_days


def cost_unit(typical_days: float, settings: PlanningSettings) -> float:
    """The days that a cost of 1 stands for."""
    return max(fit_weight(typical_days, settings), _usual_weight(typical_days))


def waiting_rate(settings: PlanningSettings) -> float:
    """What a day's wait costs an ordinary bug."""
    return log(2) / settings.patience_days


def learn_prices(fit: FloatArray, days: FloatArray, weight: float) -> FloatArray:
    """Each developer's shadow price, in log fit, on recent bugs given as [bug, developer].

    Always choosing the likeliest person would give someone who fixes 30% of a component all of it.
    These are the duals of the LP that shares the recent bugs out at least cost while nobody gets
    much more than their expected number, found by raising the price of whoever has too many.
    """
    prices = np.zeros(fit.shape[1])
    contested = (fit > 0).sum(axis=1) > 1
    if not weight or not contested.any():
        return prices
    fit, days = fit[contested], days[contested]
    expected = (fit / fit.sum(axis=1, keepdims=True)).sum(axis=0)
    allowed = (expected + _SPARE_SHARE * len(fit) + _SPARE_BUGS).astype(np.int64)
    with np.errstate(divide="ignore"):
        costs = days / weight - np.log(fit)
    for _ in range(_ROUNDS):
        priced = costs + prices
        chosen = priced.argmin(axis=1)
        best, second = np.partition(priced, 1, axis=1)[:, :2].T
        overloaded = np.flatnonzero(np.bincount(chosen, minlength=len(prices)) > allowed)
        if not len(overloaded):
            break
        for developer in overloaded:
            leads = np.sort((second - best)[chosen == developer])
            prices[developer] += leads[-allowed[developer] - 1] + 1e-3
    return np.minimum(prices, _HIGHEST_PRICE)
