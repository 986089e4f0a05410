"""The dual pass of `adp-sweep`: every value is observed on every simulated day."""

from dataclasses import replace

import numpy as np

from app.engine.environment import Environment
from app.engine.paths import Paths
from app.engine.policies import assignment_costs
from app.engine.simulator import decisions
from app.engine.values import OVERDUE_CELLS, Values


def sweep(values: Values, environment: Environment, paths: Paths, step: float) -> Values:
    """Run the frozen values along the paths, and move them towards the duals that they met."""
    costs = assignment_costs(values)
    offers, earned, idle = [], np.zeros(environment.developers), np.zeros(environment.developers)
    for decision in decisions(values, environment.fixing_days, paths):
        prices = decision.prices()
        earned += prices.sum(axis=0)
        idle += (decision.state.busy == 0).sum(axis=0)
        asked = np.where(decision.state.free_in, np.inf, prices)
        offers.append((asked[:, None, :] + costs).min(axis=2))
    offer = np.concatenate(offers)
    bug_values = values.bug_values.copy()
    waiting = values.waiting_cost(np.arange(bug_values.shape[1]) - OVERDUE_CELLS)
    for cell in [0] * OVERDUE_CELLS + list(range(bug_values.shape[1])):
        postponed = waiting[cell] + values.discount * bug_values[:, max(cell - 1, 0)]
        bug_values[:, cell] = np.minimum(offer, postponed).mean(axis=0)
    return replace(
        values,
        bug_values=values.bug_values + step * (bug_values - values.bug_values),
        prices=values.prices + step * (earned / np.maximum(idle, 1) - values.prices),
    )
