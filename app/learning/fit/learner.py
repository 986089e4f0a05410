"""From a project's bugs to its fit model."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import numpy as np

from app.domain import Bug, Progress, no_progress
from app.engine.arrays import FloatArray
from app.learning.fit.durations import FEW_FIXES, Durations
from app.learning.fit.history import History, fixes_among
from app.learning.fit.model import FitModel
from app.learning.fit.prices import cost_unit, fit_weight, learn_prices
from app.learning.fit.ranking import (
    Examples,
    calibration_of,
    examples_of,
    fit_of,
    learn_weights,
    ranks_of,
    top_shares,
)
from app.learning.fit.slots import Arrivals, learn_slot_prices, learned_slots
from app.settings.project import ProjectSettings

MOST_FIXES = 20_000
"""Older fixes than these have decayed to almost nothing, and would slow every plan."""
THIN_HISTORY = 100
_PRICED_DAYS = 180


def learn_fit(
    bugs: Iterable[Bug],
    *,
    as_of: date,
    settings: ProjectSettings,
    seed: int = 0,
    progress: Progress = no_progress,
) -> FitModel:
    """Learn from the fixes before `as_of`, however few."""
    progress("Learning who fixes what", 0.0)
    cut = settings.start_of(as_of)
    fixes = fixes_among(known for bug in bugs if (known := bug.as_of(cut)))
    model = learn_from(History.of(fixes[-MOST_FIXES:], settings.zone), as_of, settings, seed)
    progress("Learning who fixes what", 1.0)
    return model


def learn_from(history: History, as_of: date, settings: ProjectSettings, seed: int) -> FitModel:
    day, roster_days = as_of.toordinal(), settings.planning.roster_days
    history = history.select(history.resolved < day)
    examples = examples_of(history, day, roster_days)
    weights = learn_weights(examples)
    fit = fit_of(weights, examples.signals, examples.roster)
    durations = Durations(history, examples.logins)
    weight = fit_weight(durations.typical, settings.planning)
    recent = history.reported[examples.rows] >= day - _PRICED_DAYS
    rows, recent_fit = examples.rows[recent], fit[recent]
    days = durations.expected([history.components[row] for row in rows])
    prices = learn_prices(recent_fit, days, weight)

    on_roster = history.select(history.within(roster_days, day))
    fixes = Counter(on_roster.fixers)
    slots = learned_slots(
        np.array([fixes[login] for login in examples.logins]),
        history.days_covered(roster_days, day),
        durations.by_developer,
    )
    unit = cost_unit(durations.typical, settings.planning)
    costs = (days + weight * _shortfalls(recent_fit)) / unit + prices
    costs[recent_fit == 0] = np.inf
    arrivals = Arrivals(history.reported[rows], costs, days, slots)
    slot_prices, convergence = learn_slot_prices(arrivals, unit, settings, seed)

    report = {
        "fixes": len(history),
        "roster": len(on_roster.developers),
        "typical_days": round(durations.typical, 2),
        "fit_weight": round(weight, 2),
        **_accuracy(examples, fit),
        "convergence": convergence,
        "notes": _notes(len(history)),
    }
    logins = examples.logins
    return FitModel(history, weights, _by(logins, prices), _by(logins, slot_prices), report)


def _shortfalls(fit: FloatArray) -> FloatArray:
    """Each bug's best log fit, less each developer's."""
    logs = np.log(np.maximum(fit, 1e-300))
    return np.asarray(logs.max(axis=1, keepdims=True, initial=-np.inf) - logs)


def _by(logins: Sequence[str], prices: FloatArray) -> dict[str, float]:
    pairs = zip(logins, prices.round(4).tolist(), strict=True)
    return {login: price for login, price in pairs if price}


def _accuracy(examples: Examples, fit: FloatArray) -> dict[str, Any]:
    """On the bugs that set the weights, each ranked from the fixes before its report."""
    if len(fit) < FEW_FIXES:
        return {"examples": len(fit), "ranking": None, "calibration": None}
    ranks = ranks_of(fit, examples.fixers)
    calibration = calibration_of(np.max(fit, axis=1), ranks == 0)
    return {"examples": len(fit), "ranking": top_shares(ranks), "calibration": calibration}


def _notes(fixes: int) -> list[str]:
    if fixes >= THIN_HISTORY:
        return []
    return [
        f"Who fixes what rests on {fixes} fixed {'bug' if fixes == 1 else 'bugs'}, so it is rough. "
        "Declaring each developer's components helps until there are more."
    ]
