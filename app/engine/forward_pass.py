"""Algorithm 1: follow the policy, and smooth its duals into the values by Equation 16."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.domain import PolicyName
from app.engine.arrays import FloatArray, IntArray
from app.engine.assignment import bug_savings
from app.engine.environment import Environment, Paths, sample_paths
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
    """The values after each episode.

    The paper keeps a table for each day, so an episode never meets its own updates and a cell is
    updated at most once in it. With one table for all days, that update is the episode's mean dual.
    """
    values = Values.untrained(environment, settings)
    table = np.concatenate((values.prices, values.bug_values.ravel()))
    step_size = _step_size(policy, len(table), settings)
    for iteration in range(1, settings.iterations + 1):
        path = sample_paths(
            environment,
            random,
            count=1,
            days=settings.horizon,
            decline_chance=settings.decline_chance,
        )
        cells, duals = _duals(values, path)
        errors = duals - table[cells]
        table[cells] += step_size(iteration, cells, errors) * errors
        prices, bug_values = np.split(table.copy(), [environment.developers])
        bug_values = bug_values.reshape(values.bug_values.shape)
        values = replace(values, prices=prices, bug_values=bug_values)
        yield values


def _duals(values: Values, path: Paths) -> tuple[IntArray, FloatArray]:
    """The cells that an episode visits, developers' first, and the mean dual of each."""
    developers, due_cells = len(values.prices), values.bug_values.shape[1]
    cells, duals = [], []
    for day in decisions(values, values.fixing_days, path):
        state = day.state
        idle = (state.busy[0] == 0).nonzero()[0]
        cells += [idle, developers + state.topics * due_cells + values.due_cells(state.due)]
        duals += [day.prices()[0, idle], bug_savings(day.costs, day.postponement, day.assignees)]
    visited, visits, counts = np.unique(
        np.concatenate(cells), return_inverse=True, return_counts=True
    )
    return visited, np.bincount(visits, np.concatenate(duals)) / counts


def _step_size(policy: PolicyName, cells: int, settings: TrainingSettings) -> StepSize:
    if policy == "adp-constant":
        return Constant(settings.constant_step)
    if policy == "adp-harmonic":
        return Harmonic(settings.harmonic_scale, settings.harmonic_floor)
    return Bakf(cells, settings.bakf_first_error_step, settings.bakf_error_step)
