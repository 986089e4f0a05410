"""A policy fills the daily LP from frozen values."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import FloatArray, IntArray
from app.engine.costs import occupation_cost
from app.engine.state import State
from app.engine.values import Values


@dataclass(slots=True, eq=False)
class DayCosts:
    """The LP's objective: today's cost of each choice, plus the discounted cost of what follows."""

    assignment: FloatArray
    """By bug and developer, whether or not the developer is free."""
    postponement: FloatArray


def day_costs(
    values: Values, *, topics: IntArray, due: IntArray, free_in: IntArray, weekday: int = 0
) -> DayCosts:
    """For one team's open bugs, in any order. `free_in` is 0 for whoever can start today."""
    order = np.lexsort((due, topics))
    team = free_in[None, :]
    state = State(0, order, np.zeros_like(order), topics[order], due[order], team, team)
    costs, back = state_costs(values, state), np.argsort(order)
    return DayCosts(costs.assignment[back], costs.postponement[back])


def state_costs(values: Values, state: State) -> DayCosts:
    tomorrow = values.bug_values[state.topics, values.due_cells(state.due - 1)]
    postponement = values.waiting_cost(state.due) + values.discount * tomorrow
    return DayCosts(assignment_costs(values)[state.topics], postponement)


def assignment_costs(values: Values) -> FloatArray:
    """By topic and developer."""
    days = values.fixing_days.T
    return days + occupation_cost(values.prices, days, values.discount)
