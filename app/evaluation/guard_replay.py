"""The guard's trial of an `adp-fit` model: a replay of the latest bugs that it was trained on.

A model cannot be left to say how well its own choices fit. So every choice is charged by one
referee: of the weights on trial, those that best predicted who really fixed these bugs.
"""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import BoolArray, FloatArray, IntArray
from app.engine.assignment import assign
from app.engine.costs import occupation_cost, postponement_cost
from app.engine.lp import POSTPONED
from app.learning.fit import FitModel
from app.learning.fit.durations import Durations
from app.learning.fit.prices import fit_weight
from app.learning.fit.ranking import examples_of, fit_of
from app.learning.fit.slots import PRESENCE, learned_slots
from app.learning.model import Model
from app.settings.project import ProjectSettings

_MOST_BUGS = 500
_LEAST_BUGS = 20
_DRAIN_DAYS = 90
_LEAST_FIT = 1e-9


@dataclass(frozen=True, slots=True, eq=False)
class _Path:
    reported: IntArray
    """Each bug's day, counted from the first."""
    days: FloatArray
    """By bug and developer."""
    roster: BoolArray
    """By bug and developer."""
    slots: IntArray
    present: BoolArray
    """By day and developer."""


def replay_recent_fixes(
    candidate: Model, active: Model | None, settings: ProjectSettings, seed: int
) -> dict[str, FloatArray]:
    """Each bug's cost under each model, or nothing if there are too few bugs to tell."""
    history = candidate.fit.history
    examples = examples_of(history, candidate.as_of.toordinal(), settings.planning.roster_days)
    rows, roster = examples.rows[-_MOST_BUGS:], examples.roster[-_MOST_BUGS:]
    if len(rows) < _LEAST_BUGS:
        return {}
    durations = Durations(history, examples.logins)
    weight = fit_weight(durations.typical, settings.planning)
    reported = history.reported[rows] - history.reported[rows[0]]
    span = int(reported[-1]) + 1
    fixers = history.positions(examples.logins)[rows]
    fixes = np.bincount(fixers[fixers >= 0], minlength=len(examples.logins))
    path = _Path(
        reported=reported,
        days=durations.expected([history.components[row] for row in rows]),
        roster=roster,
        slots=learned_slots(fixes, span, durations.by_developer),
        present=np.random.default_rng(seed).random((span + _DRAIN_DAYS, len(fixes))) < PRESENCE,
    )

    models = {"candidate": candidate.fit, "untrained": FitModel(history)}
    if active:
        models["active"] = active.fit
    log_fits = {}
    for name, model in models.items():
        fit = fit_of(model.weights, examples.signals[:, -_MOST_BUGS:], roster) + _LEAST_FIT
        log_fits[name] = np.log(fit / fit.sum(axis=1, keepdims=True))
    real = np.arange(len(fixes)) == examples.fixers[-_MOST_BUGS:, None]
    referee = max(log_fits.values(), key=lambda log_fit: log_fit[real].sum())

    def cost_by(log_fit: FloatArray) -> FloatArray:
        return np.asarray(path.days + weight * (log_fit.max(axis=1, keepdims=True) - log_fit))

    beliefs = {"myopic": path.days}
    for name, model in models.items():
        prices, slot_prices = model.prices_of(examples.logins)
        held = occupation_cost(slot_prices, path.days, settings.training.discount)
        beliefs[name] = cost_by(log_fits[name]) + weight * (prices + held)
    waits = settings.planning.default_due_days - np.arange(len(path.present))
    waiting_costs = np.append(0, postponement_cost(waits, settings.training).cumsum())
    charges = cost_by(referee)
    costs = {}
    for name, belief in beliefs.items():
        assignees, waited = _run(belief, path)
        costs[name] = charges[np.arange(len(rows)), assignees] + waiting_costs[waited]
    return costs


def _run(belief: FloatArray, path: _Path) -> tuple[IntArray, IntArray]:
    """Each bug's developer and days of waiting, when every day assigns all that it can."""
    belief = np.where(path.roster, belief, np.inf)
    reluctance = 2 * belief[path.roster].max() - belief.min() + 1
    owners = np.repeat(np.arange(len(path.slots)), path.slots)
    free_on = np.zeros(len(owners))
    assignees = belief.argmin(axis=1)
    never = len(path.present)
    started = np.full(len(belief), never)
    for day, present in enumerate(path.present):
        bugs = np.flatnonzero((path.reported <= day) & (started == never))
        slots = np.flatnonzero((free_on <= day) & present[owners])
        if len(bugs) and len(slots):
            columns = assign(belief[np.ix_(bugs, owners[slots])], np.full(len(bugs), reluctance))
            bugs, slots = bugs[columns != POSTPONED], slots[columns[columns != POSTPONED]]
            assignees[bugs], started[bugs] = owners[slots], day
            free_on[slots] = day + np.rint(path.days[bugs, owners[slots]])
    return assignees, started - path.reported
