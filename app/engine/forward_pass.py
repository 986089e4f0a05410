"""The paper's Algorithm 1: follow the policy, and smooth each day's duals into the values."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.domain import PolicyName
from app.engine.assignment import bug_savings
from app.engine.environment import Environment
from app.engine.paths import sample_paths
from app.engine.simulator import decisions
from app.engine.step_sizes import Bakf, Constant, Harmonic, StepSize
from app.engine.values import Values
from app.settings.training import TrainingSettings


def forward_pass(
    environment: Environment,
    policy: PolicyName,
    settings: TrainingSettings,
    random: np.random.Generator,
) -> Iterator[Values]:
    """The values after each episode. They are updated in place by the next."""
    start = Values.untrained(environment, settings)
    # One table, prices first, so that a day's update is one call of the step size rule.
    table = np.concatenate((start.prices, start.bug_values.ravel()))
    prices, bug_values = np.split(table, [environment.developers])
    values = replace(start, prices=prices, bug_values=bug_values.reshape(start.bug_values.shape))
    first_cells = len(prices) + np.arange(environment.topics) * start.bug_values.shape[1]
    step_size = _step_size(policy, len(table), settings)
    for iteration in range(1, settings.iterations + 1):
        path = sample_paths(
            environment,
            random,
            count=1,
            days=settings.horizon,
            decline_chance=settings.decline_chance,
        )
        for decision in decisions(values, environment.fixing_days, path):
            state, today = decision.state, decision.prices()[0]
            duals = bug_savings(decision.costs, decision.postponement, decision.assignees)
            idle = (state.busy[0] == 0).nonzero()[0]
            cells = np.concatenate((idle, first_cells[state.topics] + values.due_cells(state.due)))
            errors = np.concatenate((today[idle], duals)) - table[cells]
            # Indexed addition counts a cell once, however many of today's bugs share it.
            table[cells] += step_size(iteration, cells, errors) * errors
        yield values


def _step_size(policy: PolicyName, cells: int, settings: TrainingSettings) -> StepSize:
    if policy == "adp-constant":
        return Constant(settings.constant_step)
    if policy == "adp-harmonic":
        return Harmonic(settings.harmonic_scale, settings.harmonic_floor)
    return Bakf(cells, settings.bakf_first_error_step, settings.bakf_error_step)
